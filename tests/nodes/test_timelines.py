from dataclasses import replace
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nodes.scheduled.radio import HalfDuplexError
from protocols.contracts.schedules import Transmission, back_to_back
from sim import Scenario, run
from sim.scenario.building.timelines import timeline_of

SUCCESSIVE = {
    1: """
        source      T1 .
        relay1      R1 T1
        relay2      .  .
        destination R1 R1""",
    2: """
        source      T1 T2    .
        relay1      R1 T1    .
        relay2      .  R2    T2
        destination R1 R1+R2 R2""",
    3: """
        source      T1 T2    T3    .
        relay1      R1 T1    R3    T3
        relay2      .  R2    T2    .
        destination R1 R1+R2 R2+R3 R3""",
    4: """
        source      T1 T2    T3    T4    .
        relay1      R1 T1    R3    T3    .
        relay2      .  R2    T2    R4    T4
        destination R1 R1+R2 R2+R3 R3+R4 R4""",
}


def tiny(preset, frames, **keys):
    """Slots of 100 symbol periods."""
    return Scenario.load(preset, {"frames": frames, "frame_bits": 100, "snr_db": 10} | keys)


def assert_timeline(result, picture):
    def cell(node, slot):
        events = [e for e in result.timeline if (e.node, e.start, e.end) == (node, 100 * slot, 100 * slot + 100)]
        return "+".join(f"{event.action[0].upper()}{event.frame}" for event in events) or "."

    rows = [[node, *(cell(node, slot) for slot in range(result.slots))] for node in result.nodes]
    assert rows == [line.split() for line in picture.strip().splitlines()]


@pytest.mark.parametrize("frames", SUCCESSIVE)
def test_successive_timeline(frames):
    assert_timeline(run(tiny("ir-cstc", frames)), SUCCESSIVE[frames])


def test_interference_shows_at_the_listening_relay():
    picture = """
        source      T1 T2    T3    .
        relay1      R1 T1    I2+R3 T3
        relay2      .  I1+R2 T2    .
        destination R1 R1+R2 R2+R3 R3"""
    assert_timeline(run(tiny("ir-cstc", 3, topology={"inter_relay_interference": True})), picture)


def test_half_duplex_timeline():
    picture = """
        source      T1 .  T2 .
        relay1      R1 T1 R2 T2
        destination R1 R1 R2 R2"""
    assert_timeline(run(tiny("ir-dst", 2)), picture)


@settings(max_examples=12)
@given(st.integers(1, 40))
def test_successive_relaying_for_any_number_of_frames(frames):
    result = run(tiny("ir-cstc", frames))
    assert (result.slots, result.throughput) == (frames + 1, pytest.approx(frames / (frames + 1)))
    sending = {(event.node, event.start) for event in result.timeline if event.action == "transmit"}
    assert not sending & {(event.node, event.start) for event in result.timeline if event.action == "receive"}
    forwarded = [(e.node, e.frame) for e in result.timeline if e.action == "transmit" and e.node != "source"]
    assert forwarded == [(f"relay{2 - frame % 2}", frame) for frame in range(1, frames + 1)]
    decided = [(d.frame, d.time, d.delay) for d in result.decodings if d.node == "destination"]
    assert decided == [(frame, 100 * frame + 100, 200) for frame in range(1, frames + 1)]
    assert result.nodes["source"].duty_cycle == pytest.approx(frames / (frames + 1))
    assert result.nodes["relay2"].energy == pytest.approx(100 * (frames // 2))


def test_the_seed_decides_the_result():
    first, again, other = (run(tiny("ir-cstc", 4, snr_db=-12, seed=seed)) for seed in (5, 5, 6))
    assert first == again
    assert first.decodings != other.decodings


def test_batches_and_trials_are_independent():
    timeline = timeline_of(tiny("uncoded", 1, snr_db=-5, frame_bits=5000))
    first, second = (list(timeline.run(batch, trials=4).bit_errors[0, 0]) for batch in (0, 1))
    assert first != second
    assert len(set(first)) > 1


def test_a_schedule_that_breaks_half_duplex_stops_the_run():
    timeline = timeline_of(tiny("ir-dst", 2))
    broadcast = [Transmission("source", frame, ("relay1", "destination")) for frame in (1, 2)]
    slots = [(100, broadcast[:1]), (100, [broadcast[1], Transmission("relay1", 1, ("destination",))])]
    with (
        mock.patch.object(timeline.scheme, "schedule", return_value=back_to_back(slots)),
        pytest.raises(HalfDuplexError),
    ):
        timeline.run()


def test_a_frame_that_is_never_decided_is_not_counted_as_correct():
    timeline = timeline_of(tiny("ir-dst", 1))
    with (
        mock.patch.object(timeline.scheme, "schedule", return_value=timeline.scheme.schedule(1)),
        pytest.raises(RuntimeError, match="each of 2 frames"),
    ):
        replace(timeline, frames=2).run()


@pytest.mark.parametrize("relaying", ["df", "perfect"])
def test_only_a_named_genie_reaches_a_relay(relaying):
    timeline = timeline_of(tiny("ir-dst", 1, scheme={"relaying": relaying}))
    with mock.patch.object(timeline.scheme, "relay", wraps=timeline.scheme.relay) as relay:
        timeline.run()
    assert (relay.call_args.args[1] is None) == (relaying == "df")
