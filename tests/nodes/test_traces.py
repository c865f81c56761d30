"""Measured gains, played back."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from relaysim import InputError, Scenario, read_store, run, sweep
from tests.oracles.air import fades, medium_of
from tests.oracles.measuring import is_near, point_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def played(file, periods=6, coherence=1, **keys):
    air = medium_of({"channel": {"fading": "trace", "file": file, "coherence": coherence} | keys})
    return fades(air, 0, periods).ravel()


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "trace.csv").write_text(text)
        return tmp_path / "trace.csv"

    return write


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("gain\n1\n4\n0.25\n", [1, 2, 0.5]),
        ("1\n4\n0.25\n", [1, 2, 0.5]),
        ("gain_db\n0\n20\n-20\n", [1, 10, 0.1]),
        ("loss_db\n0\n20\n-20\n", [1, 0.1, 10]),
        ("amplitude;phase_deg\n1;0\n2;90\n0,5;180\n", [1, 2j, -0.5]),
        ("real,imag\n1,0\n0,2\n-1,-1\n", [1, 2j, -1 - 1j]),
    ],
)
def test_it_reads_its_columns_and_starts_again_at_its_end(written, text, expected):
    assert_allclose(played(written(text)), 2 * expected, atol=1e-6)


def test_a_sample_holds_until_the_next(written):
    assert_allclose(played(written("time_ms,gain\n0,1\n0.002,4\n0.004,9\n"), 8), [1, 1, 2, 2, 3, 3, 1, 1])


def test_an_array_or_its_file_has_gains_if_real_and_fades_if_complex(tmp_path):
    np.save(tmp_path / "h.npy", np.array([1j, 2]))
    assert_allclose(played(tmp_path / "h.npy", 2), [1j, 2])
    assert_allclose(played(np.array([4.0, 9.0]), 2), [2, 3])
    assert_allclose(played(np.array([1.0, 7.0]), 2, normalise=True), np.sqrt([0.25, 1.75]), rtol=1e-6)


def test_each_link_plays_its_own_rows(written):
    rows = "source,relay1,2\nrelay1,destination,2\nsource,relay1,0\nrelay1,destination,2\nsource,relay1,1\n"
    channel = {"fading": "trace", "file": written("from,to,gain\n" + rows + "relay1,destination,0\n")}
    topology = {"relays": 1, "g_sd": 0, "g_sr": 1, "g_rd": 1}
    keys = {"channel": channel | {"coherence": 2400}, "topology": topology, "frames": 6, "snr_db": 10}
    assert [loss.frame for loss in run(Scenario.load("ideal", keys)).losses] == [2, 3, 5, 6]
    with pytest.raises(InputError, match="no gains from source to destination"):
        run(Scenario.load("ideal", keys | {"topology.g_sd": 1}))


@pytest.mark.parametrize("protocol", [{}, {"name": "harq", "rounds": 1}])
def test_from_random_starts_the_outage_is_the_share_of_weak_samples(rng, protocol):
    gains = rng.exponential(size=200)
    channel = {"fading": "trace", "file": gains, "start": "random", "coherence": "frame"}
    point = point_of({"channel": channel, "snr_db": 5, "protocol": protocol}, 4000 if protocol else 100_000)
    assert is_near((gains < 10**-0.5).mean(), point.fer, point.fer_interval)


def test_a_store_keeps_the_gains_and_not_the_files_name(written, tmp_path):
    def point(text):
        keys = {"channel": {"fading": "trace", "file": written(text), "coherence": "frame"}, "frames": 4}
        return sweep(Scenario.load("ideal", keys), store=tmp_path / "results.db", max_frames=40, workers=1)[0]

    assert (point("gain\n2\n0\n").fer, point("gain\n4\n0\n0\n0\n").fer) == (0.5, 0.75)
    (tmp_path / "trace.csv").unlink()
    assert [run(stored.scenario).fer for stored in read_store(tmp_path / "results.db")] == [0.5, 0.75]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "trace.csv"),
        ("gain\n1\n-3\n", "negative"),
        ("gain\n1\nnan\n", "line 3|sample 2"),
        ("time_s,gain\n0,1\n0,2\n", "time"),
        ("speed,height\n1,2\n", "no gains"),
        ("gain,gain_db\n1,0\n", "keep one"),
        ("real\n1\n", "imaginary"),
        ("gain_db\n1\n(15)\n", "line 3"),
        ("gain\n1\n#DIV/0!\n2\n", "line 3"),
    ],
)
def test_what_it_cannot_read_is_refused(written, text, message):
    with pytest.raises(InputError, match=message):
        played(written(text))


def test_gains_that_hold_a_path_loss_get_a_warning(written):
    with pytest.warns(UserWarning, match="normalise"):
        run(Scenario.load("ideal", {"channel": {"fading": "trace", "file": written("gain_db\n-80\n-70\n")}}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"channel.coherence": "timeline", "frames": 100}, "just the first sample"),
        ({"channel.coherence": "frame"}, "skips those of the slots in which it is idle"),
        ({"protocol.name": "two-way"}, "no rows from relay1 to source"),
    ],
)
def test_samples_that_are_not_played_as_one_may_think_get_a_warning(written, keys, message):
    file = written("from,to,gain\n" + 50 * "source,relay1,1\nrelay1,destination,1\n")
    base = {"channel": {"fading": "trace", "file": file}, "topology": {"relays": 1, "g_sd": 0, "g_sr": 1, "g_rd": 1}}
    with pytest.warns(UserWarning, match=message):
        run(Scenario.load("ideal", base | keys))


def test_a_file_needs_its_law(written):
    with pytest.raises(InputError, match=r"it needs channel\.fading = trace"):
        Scenario.load("ideal", {"channel.file": written("gain\n1\n")})
