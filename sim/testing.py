"""A kit for protocol tests: an ideal physical layer with scripted losses, and checks on the timeline.

>>> result = ideal_run("cooperative", lose=[("source", "destination", 2), ("source", "relay1", 2)], frames=3)
>>> check_half_duplex(result), check_causality(result), check_delivery(result, lost=[2])
(None, None, None)
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from nodes.medium import Loss
from phy.channel.fading import Fading
from phy.channel.impairments import Impairments
from sim.basics.errors import InputError
from sim.runs.result import RunResult
from sim.runs.running import result_of
from sim.scenario.scenario import Scenario, ScenarioSource, timeline_of
from topologies.network import DESTINATION, relays_of

__all__ = ["check_causality", "check_delivery", "check_half_duplex", "ideal_run"]

_SNR_DB = 60.0
_NO_FADES = Fading("nakagami", "block", nakagami_m=1e9)  # The phases stay random, so that signals can be told apart.


def ideal_run(
    scenario: ScenarioSource, *, lose: Iterable[Loss] = (), frames: int | None = None, frame_bits: int = 64
) -> RunResult:
    """The scenario's own nodes, codes and timing, with short frames, no fades and next to no noise.

    Each `(sender, listener, frame)` in `lose` is a signal that never arrives.
    """
    keys = {"frame_bits": frame_bits, "snr_db": _SNR_DB} | ({} if frames is None else {"frames": frames})
    scenario, losses = Scenario.load(scenario, keys), frozenset(map(tuple, lose))
    timeline = timeline_of(scenario)
    planned = {
        (t.sender, to, t.frame) for slot in scenario.schedule() for t in slot.transmissions for to in t.listeners
    }
    if strangers := losses - planned:
        raise InputError(f"lose: the schedule has no (sender, listener, frame) = {min(strangers, key=str)}")
    for _, _, link in timeline.network.edges(data=True):
        link.pop("fading", None)
    ideal = replace(timeline, fading=_NO_FADES, impairments=Impairments(), losses=planned & losses)
    return result_of(scenario, ideal.run())


def check_half_duplex(result: RunResult) -> None:
    """No node sends while it listens, or sends twice at once."""
    for node in result.nodes:
        own = [event for event in result.timeline if event.node == node]
        sending = [(event.start, event.end) for event in own if event.action == "transmit"]
        listening = {(event.start, event.end) for event in own if event.action in ("receive", "nothing")}
        for (_, end), (start, _) in pairwise(sorted([*sending, *listening])):
            _require(start >= end, f"{node} does two things at time {start}")


def check_causality(result: RunResult) -> None:
    """No relay sends a frame before it has listened to it, nor does any node decide one."""
    listened: dict[tuple[str, int], int] = {}
    for event in result.timeline:
        if event.action in ("receive", "nothing"):
            listened.setdefault((event.node, event.frame), event.end)
    relays = relays_of(result.scenario.network())
    acts = [(e.node, "sends", e.frame, e.start) for e in result.timeline if e.action == "transmit" and e.node in relays]
    for node, verb, frame, time in acts + [(d.node, "decides", d.frame, d.time) for d in result.decodings]:
        is_known = listened.get((node, frame), time + 1) <= time
        _require(is_known, f"{node} {verb} frame {frame} at time {time}, before it has listened to it")


def check_delivery(result: RunResult, *, lost: Iterable[int] = (), within: int | None = None) -> None:
    """The destination has every frame right but those `lost`, each `within` that many symbol periods."""
    causes, expected = {loss.frame: "; ".join(loss.causes) for loss in result.losses}, set(lost)
    for frame, cause in causes.items():
        _require(frame in expected, f"frame {frame} was lost: {cause}")
    _require(expected <= causes.keys(), f"frames {sorted(expected - causes.keys())} arrived, but should not have")
    for decoding in result.decodings:
        is_late = within is not None and decoding.node == DESTINATION and decoding.delay > within
        _require(not is_late or decoding.frame in expected, f"frame {decoding.frame} took {decoding.delay} periods")


def _require(holds: bool, failure: str) -> None:
    if not holds:
        raise AssertionError(failure)
