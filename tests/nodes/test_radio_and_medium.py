import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from nodes.scheduled.radio import HalfDuplexError
from relaysim import Scenario, run
from relaysim.extend import Protocol, Transmission, back_to_back, register
from tests.oracles.air import fades, heard, medium_of, ones

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PERIODS = 20_000
TWO_RELAYS = {"relays": 2, "g_sr": 4, "g_rd": 1, "g_rr": 9, "inter_relay_interference": True}


def two_relays(fading="none"):
    return medium_of({"snr_db": 20, "topology": TWO_RELAYS, "channel.fading": fading}, preset="cooperative")


def heard_by_relay2(air, *senders):
    factors = {"source": 1, "relay1": 1j}
    return heard(air, "relay2", 0, PERIODS, *(ones(air, node, 0, PERIODS, factor=factors[node]) for node in senders))


@pytest.mark.parametrize(("senders", "amplitude"), [(("source", "relay1"), 20 + 30j), (("source",), 20)])
def test_medium_adds_the_waveforms_and_unit_noise(senders, amplitude):
    samples = heard_by_relay2(two_relays(), *senders).samples
    assert samples.mean() == pytest.approx(amplitude, abs=0.03)
    assert (samples.real.var(), samples.imag.var()) == pytest.approx((0.5, 0.5), rel=0.04)


def test_a_further_signal_changes_nothing_else():
    both, alone = (heard_by_relay2(two_relays("rayleigh"), *who) for who in (("relay1", "source"), ("source",)))
    interferer, source = both.arrivals
    assert_array_equal(source.channel, alone.arrivals[0].channel)
    assert_allclose(both.samples - alone.samples, 1j * interferer.channel.item(), atol=1e-4)


@pytest.mark.parametrize(("start", "overlap"), [(0, slice(0, 15_000)), (10_000, slice(5000, 20_000))])
def test_a_signal_that_overlaps_in_part_is_added_where_it_does(start, overlap):
    air, expected = two_relays(), np.zeros(PERIODS)
    emission = ones(air, "source", start, PERIODS)._replace(offset=start - 5000)
    samples, (arrival,), *_ = heard(air, "relay1", 5000, PERIODS, emission)
    expected[overlap] = 20
    assert_allclose(arrival.channel[0, 0, 0], expected)
    assert (abs(samples[0, 0] - expected) ** 2).mean() == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(
    ("channel", "envelope"),
    [
        ({"fading": "rayleigh"}, stats.rayleigh(scale=0.5**0.5)),
        ({"fading": "rician", "rician_k": 3}, stats.rice(6**0.5, scale=8**-0.5)),
        ({"fading": "nakagami", "nakagami_m": 0.7}, stats.nakagami(0.7)),
    ],
)
@pytest.mark.parametrize("coherence", ["symbol", 1])
def test_fading_laws(channel, envelope, coherence):
    air = medium_of({"channel": channel | {"coherence": coherence}, "topology.g_sd": 4}, trials=4)
    assert stats.kstest(abs(fades(air, 0, 5000)).ravel() / 2, envelope.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("coherence", "antennas", "count"), [("symbol", 1, 10), ("block", 2, 5), ("frame", 2, 1), ("timeline", 2, 1)]
)
def test_coherence_sets_the_number_of_fades(coherence, antennas, count):
    keys = {"channel": {"fading": "rayleigh", "coherence": coherence}}
    air = medium_of(keys | {"topology.antennas": {"source": antennas, "destination": 4}}, trials=3)
    assert fades(air, 0, 10, antennas=antennas).shape == (3, 4, antennas, count)


@pytest.mark.usefixtures("forget_plugins")
def test_a_radio_refuses_to_send_and_receive_at_once():
    @register("both-at-once")
    class BothAtOnce(Protocol):
        def schedule(self, job):
            first, second = Transmission("source", 1, ("relay1",)), Transmission("relay1", 1, ("destination",))
            again = Transmission("source", 1, ("relay1",))
            return back_to_back([(job.periods("source"), [first]), (job.periods("source"), [second, again])])

    with pytest.raises(HalfDuplexError, match="relay1 is half duplex"):
        run(Scenario.load("cooperative", {"protocol.name": "both-at-once", "frames": 1}))
