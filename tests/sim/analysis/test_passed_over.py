"""A key either changes an analysis, or the analysis says that it does not."""

import pytest

from protocols.theory.design.brief import Infeasible
from sim import InputError, Scenario, bound, capacity, design, exit_chart, threshold
from sim.analysis import designing, exit_charts, exit_thresholds
from sim.analysis.tunnels import Tunnel

pytestmark = pytest.mark.filterwarnings("ignore::sim.basics.errors.InputWarning")

TRAFFIC = {"traffic.arrivals": "poisson", "traffic.load": 0.3, "timing.guard": 5, "frames": 3}


def unused(warnings):
    return {warning.split()[0] for warning in warnings if "has no effect on" in warning}


@pytest.fixture(autouse=True)
def _with_small_samples(monkeypatch):
    monkeypatch.setattr("protocols.theory.rate_bounds._DRAWS", 100)
    monkeypatch.setattr(exit_charts, "CURVE_BITS", 500)


def test_capacity_says_that_its_relay_decodes(relaysim, tmp_path):
    (tmp_path / "af.toml").write_text(
        '[topology]\nrelays = 1\ng_sr = 4\ng_rd = 4\n[scheme]\nname = "ideal"\nrelaying = "af"'
    )
    for source in (["cooperative", "--set", "scheme.relaying=af"], [tmp_path / "af.toml"]):
        finished = relaysim("capacity", *source, "--snr-db", 0, "--json")
        assert unused(finished.json["warnings"]) == {"scheme.relaying"}
        assert "scheme.relaying has no effect" in finished.err


def rates(scenario):
    result = capacity(scenario, [0])
    return result.warnings, (result.rates, result.limit_snr_db, result.limit_ebn0_db)


def bounds(scenario):
    result = bound(scenario, [4], max_distance=12)
    return result.warnings, result.ber


def charts(scenario):
    result = exit_chart(scenario, find_threshold=False)
    return result.warnings, result.charts


@pytest.mark.parametrize(
    ("analysis", "preset", "keys"),
    [
        (rates, "convolutional", TRAFFIC),
        (rates, "convolutional", {"scheme.recursive": False, "scheme.puncturing": ["11", "10"], "seed": 1}),
        (
            rates,
            "nr-ldpc",
            {"scheme.scaling": 0.5, "scheme.code_rate": 0.7, "scheme.modulation": "qpsk", "scheme.base_graph": 1},
        ),
        (rates, "cooperative", {"scheme.relaying": "perfect", "topology.g_rd": 1, "snr_db": 3}),
        (bounds, "convolutional", TRAFFIC | {"scheme.polynomials": [7, 5], "scheme.channel_interleaver": True}),
        (charts, "seccc", TRAFFIC | {"seed": 1, "scheme.iterations": 1}),
    ],
    ids=lambda value: getattr(value, "__name__", None),
)
def test_a_key_warns_just_if_it_changes_nothing(analysis, preset, keys):
    base = Scenario.load(preset, {"frame_bits": 200})
    _, before = analysis(base)
    for key, value in keys.items():
        warnings, after = analysis(base.replace({key: value}))
        assert sum(each.startswith(f"{key} has no effect") for each in warnings) == (after == before), key


def test_an_exit_threshold_names_its_idle_keys_and_flags(monkeypatch):
    monkeypatch.setattr(exit_thresholds, "opening_snr", lambda _: Tunnel(-9.0, "relay1"))
    keys = {"scheme.outer_iterations": 3, "scheme.inner_iterations": 3, "frame_bits": 500, "topology.g_sr": 4}
    with pytest.warns(UserWarning) as said:
        points = threshold(Scenario.load("ir-dst", keys), {"frames": [1, 2]}, method="exit", max_errors=3, workers=1)
    expected = {"scheme.outer_iterations", "frame_bits", "frames"}
    assert unused(points[1].warnings) == unused(str(each.message) for each in said) == expected
    assert "--max-errors has no effect" in str(said[0].message)


@pytest.mark.parametrize(("preset", "levels"), [("ir-dst", set()), ("ir-cstc", {"snr_db"})])
def test_so_does_a_design(preset, levels, monkeypatch):
    def none(*_):
        raise Infeasible

    monkeypatch.setattr(designing, "proposals", none)
    with pytest.warns(UserWarning) as said, pytest.raises(InputError):
        design(Scenario.load(preset, TRAFFIC | {"snr_db": -5, "scheme.outer_iterations": 9}))
    assert unused(str(each.message) for each in said) == {*TRAFFIC, *levels}
