"""Warnings about a valid scenario's channels."""

from collections.abc import Iterator

from nodes.air.probing import doubts_about_channel
from nodes.timeline import Timeline
from protocols.channels.classical import CLASSICAL
from protocols.channels.trace import Trace
from protocols.contracts.channel import Fading
from protocols.contracts.use import Use
from protocols.errors import ProtocolError
from sim.basics.errors import InputError
from sim.scenario.building.parts import longest_slot


def doubts_about_channels(timeline: Timeline, use: Use) -> Iterator[str]:
    """Raises `InputError` for a channel that turns out not to work."""
    propagation = timeline.propagation
    if propagation.is_reciprocal and use.fades and not any(fading.may_remember for fading in propagation.fadings):
        yield (
            "channel.reciprocal: each transmission has fades of its own here, so the way back meets them only at the"
            ' same moment. Set channel.coherence to timeline, or to a time such as "2 ms"'
        )
    for fading in propagation.fadings:
        yield from fading.channel.doubts()
        if isinstance(fading.channel, Trace):
            yield from _about_a_trace(fading.channel, fading, timeline, use)
        elif fading.law not in CLASSICAL:
            try:
                yield from doubts_about_channel(propagation, fading, _usual_periods(timeline))
            except ProtocolError as error:
                raise InputError(str(error)) from error


def links_in_use(timeline: Timeline, use: Use) -> list[tuple[str, str]]:
    """Under a protocol that reacts, any link may be."""
    planned = {(sent.sender, node) for slot in use.schedule for sent in slot.transmissions for node in sent.listeners}
    jammed = {(node, listener) for _, listener in planned for node in timeline.propagation.interferers_at(listener)}
    used = planned | jammed
    return [link for link in timeline.network.to_directed(as_view=True).edges if not planned or link in used]


def _usual_periods(timeline: Timeline) -> int:
    """Of a timeline, without traffic and retransmissions."""
    return timeline.planned[-1].end if timeline.planned else timeline.all_frames * longest_slot(timeline.scheme)


def _about_a_trace(trace: Trace, fading: Fading, timeline: Timeline, use: Use) -> Iterator[str]:
    propagation, recording = timeline.propagation, trace.recording
    links = [link for link in links_in_use(timeline, use) if propagation.fading_of(*link) == fading]
    for ends in recording.by_link:
        for node in (node for node in ends if node not in timeline.network):
            yield f"channel.file has gains for {node}, which is not in the network"
    if () in recording.by_link and trace.start == "first" and len(set(map(frozenset, links))) > 1:
        yield (
            "channel.file has one series, so all links play the same gains at the same time. Give it the columns from"
            " and to, or set channel.start = random for a place of its own on each link"
        )
    shortest = min(series.length for series in recording.by_link.values())
    share = _usual_periods(timeline) / (shortest * _periods_in(recording.unit, fading, timeline))
    if share > 1 + 1e-9 and max(len(series.fades) for series in recording.by_link.values()) > 1:
        yield f"a timeline is {share:.3g} times as long as channel.file, which starts again after its end"
    if share < 0.9 and trace.start == "first" and use.in_sweep and not timeline.traffic:
        yield (
            f"every timeline plays only about the first {share:.2%} of channel.file. To average over all of it, set"
            " channel.start = random, or raise frames"
        )


def _periods_in(unit: str, fading: Fading, timeline: Timeline) -> float:
    if unit != "fades":
        return timeline.propagation.symbol_rate if unit == "seconds" else 1
    if isinstance(fading.coherence, int):
        return fading.coherence
    return {"frame": longest_slot(timeline.scheme), "timeline": _usual_periods(timeline)}.get(fading.coherence, 1)
