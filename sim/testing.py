"""A kit for protocol tests: an ideal physical layer with scripted losses, and checks on the timeline.

>>> result = ideal_run("cooperative", lose=[("source", "destination", 2), ("source", "relay1", 2)], frames=3)
>>> check_half_duplex(result), check_causality(result), check_delivery(result, lost=[2])
(None, None, None)
"""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from numbers import Real

from nodes.script import Loss, Script
from phy.channel.impairments import Impairments
from protocols.channels.classical import Nakagami
from protocols.contracts.channel import Fading
from protocols.errors import ScriptError
from sim.basics.errors import InputError, did_you_mean
from sim.runs.result import RunResult
from sim.runs.running import result_of
from sim.scenario.building.timelines import timeline_of
from sim.scenario.scenario import Scenario, ScenarioSource, at_snr
from topologies.network import surfaces_of
from topologies.surfaces import best_gain

__all__ = ["check_causality", "check_delivery", "check_half_duplex", "ideal_run", "story"]

_SNR_DB = 60.0
_BUDGET_MARGIN_DB = 20.0  # With a budget, the weakest link gets this much less, so that the power stays in its range.
# The phases stay random, so that signals can be told apart.
_NO_FADES = Fading("nakagami", Nakagami(nakagami_m=1e9), "block")
_VERBS = {"transmit": "sends", "sleep": "sleeps", "defer": "defers"}


def ideal_run(
    scenario: ScenarioSource,
    *,
    lose: Iterable[Loss] = (),
    lose_messages: Iterable[Loss] = (),
    busy: Iterable[tuple[str, int, int]] = (),
    actions: Iterable[object] | None = None,
    frames: int | None = None,
    frame_bits: int = 64,
) -> RunResult:
    """The scenario's own nodes, codes and timing, with short frames, no fades, no interferers, and next to no noise.

    Each `(sender, listener, frame)` in `lose` is a signal that never arrives; `(sender, listener, frame, 2)` is lost
    on its second try alone. Each `(sender, listener, n)` in `lose_messages` is the n-th control message between them.

    A node senses those whose mean power reaches its threshold in the scenario itself. With `(node, start, end)` in
    `busy`, it also senses a carrier between those times. `actions` are the answers to `node.choose`, in order.
    """
    scenario = Scenario.load(scenario, {} if frames is None else {"frames": frames, "warm_up": 0})
    if not getattr(scenario.scheme, "fixed_bits", None):
        scenario = scenario.replace({"frame_bits": frame_bits})
    as_given = timeline_of(scenario)
    network = scenario.network()
    between_nodes = network.subgraph(set(network) - set(surfaces_of(network)))
    gains = [gain for ends in between_nodes.edges if (gain := best_gain(network, *ends))]
    scenario = at_snr(
        scenario, _SNR_DB - 10 * math.log10(min(gains)) - _BUDGET_MARGIN_DB if scenario.budget else _SNR_DB
    )
    timeline, losses, messages = (
        timeline_of(scenario),
        frozenset(map(tuple, lose)),
        frozenset(map(tuple, lose_messages)),
    )
    if any(len(loss) not in (3, 4) for loss in losses) or any(len(loss) != 3 for loss in messages):
        raise InputError("lose takes (sender, listener, frame) and perhaps a try; lose_messages (sender, listener, n)")
    spans = list(map(_checked_span, busy))
    for node in (node for node, _, _ in spans if node not in timeline.network):
        raise InputError(f"busy: there is no node {node}.{did_you_mean(node, timeline.network)}")
    if messages and not timeline.has_feedback:
        raise InputError("lose_messages: only a protocol that reacts sends control messages")
    planned = {
        (t.sender, to, t.frame) for slot in scenario.schedule() for t in slot.transmissions for to in t.listeners
    }
    if planned and (strangers := {loss[:3] for loss in losses} - planned):
        raise InputError(f"lose: the schedule has no (sender, listener, frame) = {min(strangers, key=str)}")
    for _, _, link in timeline.network.edges(data=True):
        link.pop("fading", None)
    timeline.network.remove_nodes_from(timeline.propagation.interferers)
    timeline.network.graph.pop("scatter", None)
    propagation = replace(timeline.propagation, fading=_NO_FADES, impairments=Impairments())
    timing = replace(timeline.timing, control=replace(timeline.timing.control, loss=0.0))
    threshold = as_given.hardware.sense_threshold * propagation.snr / as_given.propagation.snr
    hardware = replace(as_given.hardware, sense_threshold=threshold)
    script = partial(Script, losses, messages, spans, None if actions is None else list(actions))
    ideal = replace(timeline, propagation=propagation, timing=timing, hardware=hardware, script=script)
    try:
        return result_of(scenario, ideal, ideal.run())
    except ScriptError as error:
        raise InputError(str(error)) from None


def _checked_span(span: tuple[str, int, int]) -> tuple[str, int, int]:
    if not (isinstance(span, tuple | list) and len(span) == 3 and all(isinstance(time, Real) for time in span[1:])):
        raise InputError(f"busy takes a list of (node, start, end), not {span!r:.60}")
    node, start, end = span
    if start >= end:
        raise InputError(f"busy: {span} must end after it starts")
    return node, start, end


def story(result: RunResult) -> list[tuple[int, str, str, int]]:
    """The timeline as a list to compare with a literal one: (time, node, what it did, frame).

    A node `sends` a frame or `skips` its slot, at the slot's start. It `decodes` or `fails`, once it has decided. It
    `aborts` a frame when that ends. With the frame 0, it `sleeps` and `wakes`, or `defers` until the air is quiet.

    >>> story(ideal_run("uncoded", frames=1, lose=[("source", "destination", 1)]))
    [(0, 'source', 'sends', 1), (64, 'destination', 'fails', 1)]
    """
    lines = [
        (d.time, d.node, "fails" if d.is_wrong else "decodes", d.frame) for d in result.attempts + result.decodings
    ]
    order = {node: place for place, node in enumerate(result.nodes)}
    lines.sort(key=lambda line: order[line[1]])
    own = [event for event in result.timeline if event.sender is None and event.action != "busy"]
    aborts = [(event.end, event.node, "aborts", event.frame) for event in own if event.is_aborted]
    wakes = [(e.end, e.node, "wakes", 0) for e in own if e.action == "sleep" and e.end < result.duration]
    lines = [*aborts, *lines, *wakes, *((e.start, e.node, _VERBS.get(e.action, "skips"), e.frame) for e in own)]
    return sorted(lines, key=lambda line: line[0])


def check_half_duplex(result: RunResult) -> None:
    """No node sends twice at once, or while it listens unless it is full duplex."""
    network = result.network
    for node in result.nodes:
        own = [event for event in result.timeline if event.node == node]
        sending = sorted({(event.start, event.end) for event in own if event.action == "transmit"})
        listening = {(event.start, event.end) for event in own if event.action in ("receive", "nothing")}
        for (_, end), (start, _) in pairwise(sending):
            _require(start >= end, f"{node} does two things at time {start}")
        for start, end in () if network.nodes[node].get("is_full_duplex") else listening:
            before = bisect_left(sending, (end,))
            _require(not before or sending[before - 1][1] <= start, f"{node} does two things at time {start}")


def check_causality(result: RunResult) -> None:
    """No relay sends a frame before it has listened to it, nor does any node decide one."""
    listened: dict[tuple[str, int], int] = {}
    for event in result.timeline:
        if event.sender and event.action != "interference":  # In vain too, if the signal was missing or it was down.
            listened.setdefault((event.node, event.frame), event.end)
    flows, network = [flow.between for flow in result.flows], result.network
    forwarded = [
        e for e in result.timeline if e.node != flows[(e.frame - 1) % len(flows)][0] and e.action == "transmit"
    ]
    acts = [(e.node, "sends", e.frame, e.start) for e in forwarded if network.nodes[e.node]["role"] != "cooperator"]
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
        is_late = (
            within is not None
            and decoding.node == result.flows[(decoding.frame - 1) % len(result.flows)].between[1]
            and decoding.delay > within
        )
        _require(not is_late or decoding.frame in expected, f"frame {decoding.frame} took {decoding.delay} periods")


def _require(holds: bool, failure: str) -> None:
    if not holds:
        raise AssertionError(failure)
