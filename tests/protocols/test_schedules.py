from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.contracts.protocol import Job
from protocols.contracts.schedules import airtime
from protocols.fixed.half_duplex import HalfDuplex
from protocols.fixed.successive import Successive
from topologies.network import Flow, from_gains

RELAYS = ("relay1", "relay2")
frame_counts = st.integers(1, 60)


def job(frames, relays, source_periods, relay_periods):
    network = from_gains([4] * len(relays), [4] * len(relays), dict.fromkeys(["source", "relay", "destination"], 1))
    return Job(frames, (Flow(),), network, lambda node: source_periods if node == "source" else relay_periods)


def half_duplex(*arguments):
    return HalfDuplex(name="half-duplex").schedule(job(*arguments))


def successive(frames, relays, periods):
    return Successive(name="successive").schedule(job(frames, relays, periods, periods))


def test_direct():
    assert half_duplex(2, [], 10, 0) == (
        (0, 10, (("source", 1, ("destination",)),), "fixed"),
        (10, 20, (("source", 2, ("destination",)),), "fixed"),
    )


def test_half_duplex_with_unequal_slots_and_parallel_relays():
    assert half_duplex(1, RELAYS, 30, 10) == (
        (0, 30, (("source", 1, ("relay1", "relay2", "destination")),), "fixed"),
        (30, 40, (("relay1", 1, ("destination",)),), "fixed"),
        (40, 50, (("relay2", 1, ("destination",)),), "fixed"),
    )


@given(frame_counts)
def test_successive_relays_alternate_and_forward_in_the_next_slot(frames):
    schedule = successive(frames, RELAYS, 7)
    forwarded = [
        (n, t.sender, t.frame) for n, slot in enumerate(schedule) for t in slot.transmissions if t.sender in RELAYS
    ]
    assert forwarded == [(frame, "relay1" if frame % 2 else "relay2", frame) for frame in range(1, frames + 1)]
    assert (len(schedule), sum(airtime(schedule).values())) == (frames + 1, 2 * 7 * frames)


@given(frame_counts, st.booleans())
def test_half_duplex_holds_and_each_frame_is_forwarded_once_by_a_relay_that_heard_it(frames, is_successive):
    schedule = successive(frames, RELAYS, 7) if is_successive else half_duplex(frames, RELAYS[:1], 7, 3)
    heard, forwarded, now = set(), Counter(), 0
    for slot in schedule:
        assert slot.start == now < slot.end
        senders = [sent.sender for sent in slot.transmissions]
        assert len(set(senders)) == len(senders)
        for sender, frame, listeners in slot.transmissions:
            assert "destination" in listeners
            assert not set(listeners) & set(senders)
            assert sender == "source" or (sender, frame) in heard
            forwarded[frame] += sender != "source"
        heard |= {(listener, sent.frame) for sent in slot.transmissions for listener in sent.listeners}
        now = slot.end
    assert forwarded == Counter(range(1, frames + 1))


def test_one_relay_cannot_relay_successively():
    with pytest.raises(ValueError, match="2 or more"):
        successive(3, RELAYS[:1], 7)
