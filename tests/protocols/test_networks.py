"""Chains, flows and full duplex, against closed forms."""

import math
from itertools import pairwise

import pytest
from scipy.special import ndtr

from relaysim import Scenario, plot, read_store, run, sweep
from relaysim.extend import Protocol, Transmission, back_to_back, register
from relaysim.testing import check_causality, check_delivery, check_half_duplex, ideal_run
from tests.oracles.measuring import SLOW, is_near, point_of

SELECTIVE = SLOW | {"scheme.relaying": "selective"}


def graph(gains, **others):
    links = [{"between": list(ends), "gain": gain} for ends, gain in gains.items()]
    return {"protocol.name": "multi-hop", "topology": {"links": links} | others}


def chain(*gains, extra=None, **others):
    nodes = ["source", *"abcdefgh"[: len(gains) - 1], "destination"]
    return graph(dict(zip(pairwise(nodes), gains, strict=True)) | (extra or {}), **others)


def test_a_chain_has_its_reference_outage():
    point = point_of(SELECTIVE | chain(10, 20, 40))
    assert point.theory_fer == pytest.approx(0.1605, abs=5e-5)
    assert is_near(0.1605, point.fer, point.fer_interval)
    assert (point.throughput, point.delay) == (pytest.approx(1 / 3), 3 * 1200)


def test_full_duplex_has_its_reference_outage():
    topology = {"relays": 1, "g_sd": 0, "g_sr": 10, "g_rd": 10, "g_loop": 1}
    point = point_of(SELECTIVE | {"protocol.name": "full-duplex", "frames": 20, "topology": topology})
    assert is_near(0.241, point.fer, point.fer_interval)
    assert point.throughput == pytest.approx(20 / 21)


def test_hard_decisions_along_a_chain_flip_an_odd_number_of_times():
    gains = 1, 2, 1.5
    point = point_of(chain(*gains) | {"snr_db": 0, "scheme.modulation": "bpsk"}, 300, "uncoded")
    kept = math.prod(1 - 2 * ndtr(-math.sqrt(2 * gain)) for gain in gains)
    assert is_near((1 - kept) / 2, point.ber, point.ber_interval)


def test_amplifying_along_a_chain_multiplies_the_noise():
    gains = 4, 8, 6
    keys = chain(*gains) | {"snr_db": 0, "scheme.modulation": "bpsk", "scheme.relaying": "af"}
    point, snr = point_of(keys, 300, "uncoded"), 1 / (math.prod(1 + 1 / gain for gain in gains) - 1)
    assert is_near(ndtr(-math.sqrt(2 * snr)), point.ber, point.ber_interval)


def test_a_node_combines_what_it_overheard():
    keys = SELECTIVE | chain(40, 40, extra={("source", "destination"): 10}) | {"scheme.rate": 2}
    keys["topology"]["flows"] = [{"from": "source", "to": "destination", "route": ["a"]}]
    point = point_of(keys | {"protocol.overhearing": 1})
    assert is_near(0.02796, point.fer, point.fer_interval)  # That of selective relaying.


def test_under_reuse_a_hop_is_disturbed_by_the_one_two_ahead():
    """Frame 2 leaves the source while b forwards frame 1, and a hears both."""
    keys = SELECTIVE | chain(10, 5, "inf") | {"frames": 2, "protocol.reuse": 2, "scheme.relay_detector": "ignore"}
    point = point_of(keys)
    first = math.exp(-1 / 10 - 1 / 5)
    second = first * (1 - first + first / (1 + 5 / 10))
    assert is_near(1 - (first + second) / 2, point.fer, point.fer_interval)
    assert point.throughput == pytest.approx(2 / 5)


def test_each_link_has_its_own_fading():
    keys = SELECTIVE | chain(10, 1.5)
    keys["topology"]["links"][1]["fading"] = "none"
    point = point_of(keys)
    assert is_near(1 - math.exp(-0.1), point.fer, point.fer_interval)


@pytest.mark.parametrize(("routing", "route"), [("fewest-hops", ()), ("least-outage", ("a", "b"))])
def test_routes_are_found(routing, route):
    result = run(
        Scenario.load("ideal", chain(9, 9, 9, extra={("source", "destination"): 2}) | {"protocol.routing": routing})
    )
    assert result.flows[0].route == ("source", *route, "destination")


def test_each_flow_has_its_counts_in_runs_stores_and_plots(tmp_path):
    flows = [{"from": "Ann", "to": "Bob"}, {"from": "Cy", "to": "Hub"}]
    keys = SELECTIVE | graph({("Ann", "Hub"): 10, ("Hub", "Bob"): 20, ("Cy", "Hub"): 2}, flows=flows)
    scenario, store = Scenario.load("ideal", keys), tmp_path / "flows.db"
    axis = {"topology.links.Cy.Hub.gain": [2, 4]}
    points = sweep(scenario, axis, max_errors=math.inf, max_frames=50_000, workers=1, store=store)
    for point, gain in zip(points, (2, 4), strict=True):
        for flow, loss, hops in zip(point.flows, (0.15, 1 / gain), (2, 1), strict=True):
            assert is_near(1 - math.exp(-loss), flow.fer, flow.fer_interval)
            assert (flow.delay, flow.goodput) == (1200 * hops, pytest.approx((1 - flow.fer) / 3))
    assert [point.to_dict()["flows"] for point in read_store(store)] == [point.to_dict()["flows"] for point in points]
    labels = [text.get_text() for text in plot(store, tmp_path / "f.png").axes[0].get_legend().texts]
    assert [any(ends in label for label in labels) for ends in ("Ann to Bob", "Cy to Hub")] == [True, True]
    assert [flow["from"] for flow in run(scenario).to_dict()["flows"]] == ["Ann", "Cy"]


@pytest.mark.parametrize("reuse", [None, 2, 3])
def test_a_chain_keeps_the_rules_of_a_timeline(reuse):
    keys = chain(9, 90, 9e2, 9e3, 9e4)
    keys["topology"]["antennas"] = {"relay": 2}
    result = ideal_run(Scenario.load("cooperative", keys | {"protocol.reuse": reuse}), frames=3, lose=[("b", "c", 2)])
    check_half_duplex(result), check_causality(result), check_delivery(result, lost=[2])
    assert result.slots == 5 + 2 * (reuse or 5)


@pytest.mark.usefixtures("forget_plugins")
@pytest.mark.parametrize("names", [("source", "b"), ("b", "source")])
@pytest.mark.parametrize("order", [1, -1])
def test_the_stronger_sender_is_cancelled_first_whatever_its_name(names, order):
    @register("at-once")
    class AtOnce(Protocol):
        def schedule(self, job):
            sent = [Transmission(flow.source, frame, (flow.destination,)) for frame, flow in job.each_frame()]
            return back_to_back([(job.periods("b"), sent)])

    flows = [{"from": name, "to": "d"} for name in names[::order]]
    network = graph({(names[0], "d"): 10, (names[1], "d"): 1}, flows=flows)
    one_pass = {"scheme.detector": "hard-sic", "scheme.sic_rounds": 1}
    keys = network | one_pass | {"protocol.name": "at-once", "snr_db": 20, "frames": 1}
    assert run(Scenario.load("uncoded", keys)).bit_errors == 0
