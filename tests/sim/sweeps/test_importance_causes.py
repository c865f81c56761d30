"""Importance sampling where weak fades are not the cause of the errors. It may be unsure, but never sure and wrong."""

import math

import pytest

from relaysim import Scenario, sweep, threshold
from relaysim.extend import Protocol, Relaying, Transmission, back_to_back, register
from tests.oracles.error_rates import faded
from tests.oracles.measuring import SLOW

pytestmark = [pytest.mark.usefixtures("forget_plugins"), pytest.mark.filterwarnings("ignore::UserWarning")]
LIMITS = {"sampling": "importance", "max_frames": 30_000, "workers": 1}


def two_pairs(own, crossing, antennas=1, **keys):
    """`a` sends to `b`, while `c` sends to `d` and reaches `b` too."""

    @register("at-once")
    class AtOnce(Protocol):
        def schedule(self, job):
            sent = [Transmission(flow.source, frame, (flow.destination,)) for frame, flow in job.each_frame()]
            return back_to_back([(job.periods("a"), sent)])

    links = [{"between": ["a", "b"]} | own, {"between": ["c", "b"]} | crossing, {"between": ["c", "d"], "gain": "inf"}]
    flows = [{"from": "a", "to": "b"}, {"from": "c", "to": "d"}]
    topology = {"links": links, "flows": flows, "antennas": {"b": antennas}}
    parts = {"topology": topology, "protocol.name": "at-once", "scheme.detector": "mmse", "frames": 1}
    return Scenario.load("ideal", SLOW | parts | keys)


def nearly_parallel(snr_db):
    """The filter's outage for two antennas and one interferer, by Gao, Smith and Clark (1998), in one of two flows."""
    x = 10 ** (-snr_db / 10)
    return (-math.expm1(-x) - math.exp(-x) * x / 2) / 2


def holds(interval, exact):
    return interval[0] / 1.1 <= exact <= interval[1] * 1.1


@pytest.mark.parametrize("snr_db", [40, 70])
def test_errors_from_nearly_parallel_channels_are_found(snr_db):
    (point,) = sweep(two_pairs({"gain": 1}, {"gain": 1}, 2, snr_db=snr_db), **LIMITS)
    assert point.fer == pytest.approx(nearly_parallel(snr_db), rel=0.2)
    assert holds(point.fer_interval, nearly_parallel(snr_db))
    assert "cannot be sure" in point.note and point.note in point.warnings


def test_it_is_sure_where_its_plain_draws_could_have_missed_little():
    (point,) = sweep(two_pairs({"gain": 1}, {"gain": 1}, 2, snr_db=20), sampling="importance", workers=1)
    assert (point.stop, point.note) == ("precision", None)
    assert holds(point.fer_interval, nearly_parallel(20)) and point.fer_interval[1] < 1.4 * point.fer


@pytest.mark.parametrize("interference", [11, 6])
def test_errors_from_strong_fades_of_an_interferer_are_found(interference):
    scenario = two_pairs({"gain": 1, "fading": "none"}, {"gain": interference / 100}, snr_db=20)
    (point,), exact = sweep(scenario, **LIMITS), math.exp(-99 / interference) / 2
    assert point.fer == pytest.approx(exact, rel=0.2) and holds(point.fer_interval, exact)


@pytest.mark.parametrize(("k", "snr_db"), [(100, 13), (1000, 11)])
def test_errors_from_the_noise_are_in_the_interval(k, snr_db):
    channel = {"channel": {"fading": "rician", "rician_k": k, "coherence": "frame"}}
    keys = channel | {"frame_bits": 16, "frames": 1, "snr_db": snr_db, "seed": 1, "scheme.modulation": "bpsk"}
    (point,) = sweep(Scenario.load("uncoded", keys), **LIMITS)
    exact = faded("bpsk", 10 ** (snr_db / 10), "rician", rician_k=k)
    assert holds(point.ber_interval, exact)
    assert point.ber > exact / 10 or "the noise" in point.note


def test_a_rule_that_fails_in_strong_fades_is_not_taken_for_one_that_cannot():
    @register("saturates")
    class Saturates(Relaying):
        def forward(self, heard):
            return heard.burst(decoded=heard.passes & (heard.snr < 12 * 10**8))

    keys = SLOW | {"snr_db": 80, "topology": {"relays": 1, "g_sd": 0, "g_sr": 1, "g_rd": 1}}
    (point,) = sweep(Scenario.load("ideal", keys | {"scheme.relaying": "saturates"}), **LIMITS)
    exact = math.exp(-12) + 2e-8
    assert point.fer == pytest.approx(exact, rel=0.2) and holds(point.fer_interval, exact)
    assert "saturates" in point.note and "is_monotone" in point.note


def test_a_rule_of_ones_own_can_promise_that_only_weak_fades_harm_it():
    @register("careful")
    class Careful(Relaying):
        is_monotone = True

        def forward(self, heard):
            return heard.burst(decoded=heard.passes)

    keys = SLOW | {"snr_db": 80, "topology": {"relays": 1, "g_sd": 0, "g_sr": 1, "g_rd": 1}}
    (point,) = sweep(Scenario.load("ideal", keys | {"scheme.relaying": "careful"}), **LIMITS)
    assert (point.stop, point.note) == ("precision", None)
    assert holds(point.fer_interval, 2e-8) and point.fer_interval[1] < 3e-8


def test_a_protocol_that_throws_dice_has_errors_that_no_fade_explains():
    @register("flat-battery")
    class FlatBattery(Protocol):
        is_monotone = True

        def source(self, node):
            frame = yield node.next_frame()
            if node.random.random() > 1e-4:
                yield node.send(frame)

        def destination(self, node):
            node.deliver((yield node.decode((yield node.listen()))))

    scenario = Scenario.load("ideal", SLOW | {"protocol.name": "flat-battery", "snr_db": 70})
    (point,) = sweep(scenario, **LIMITS | {"max_frames": 2000})
    assert holds(point.fer_interval, 1e-4) and "node.random" in point.note


def test_with_few_errors_the_upper_end_is_near_that_of_plain_sampling():
    keys = SLOW | {"protocol": {"name": "harq", "rounds": 2}, "snr_db": 40}
    (point,) = sweep(Scenario.load("ideal", keys), **LIMITS | {"max_frames": 100})
    assert point.theory_fer < point.fer_interval[1] <= 2**2 * 3.7 / 100


def test_a_threshold_that_it_cannot_be_sure_of_has_no_upper_end():
    scenario = two_pairs({"gain": 1}, {"gain": 1}, 2, snr_db=70)
    (found,) = threshold(scenario, fer=1e-8, **LIMITS)
    assert nearly_parallel(found.snr_db) == pytest.approx(1e-8, rel=0.25)
    assert found.snr_interval[1] is None and "may lie higher" in found.note and found.note in found.warnings
