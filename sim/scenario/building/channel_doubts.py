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
from sim.scenario.building.shaping_doubts import doubts_about_shaping
from topologies.surfaces import hops_of


def doubts_about_channels(timeline: Timeline, use: Use) -> Iterator[str]:
    """Raises `InputError` for a channel that turns out not to work."""
    propagation = timeline.propagation
    if propagation.is_reciprocal and use.fades and not any(fading.may_remember for fading in propagation.fadings):
        yield (
            "channel.reciprocal: each transmission has fades of its own here, so the way back meets them only at the"
            ' same moment. Set channel.coherence to timeline, or to a time such as "2 ms"'
        )
    outside = "interferers" if propagation.interferers else "eavesdroppers"
    for node, (x, y, *_) in timeline.network.graph.get("guessed_places", {}).items():
        yield (
            f"topology.{outside}: {node} has only gains, and is taken to stand at [{x:.3g}, {y:.3g}] for its distance"
            " from them. Other places have the same gains; to choose one, use topology.positions"
        )
    if _has_shared_noise_that_is_not_followed(timeline, use):
        yield (
            "amplified copies have distortion or interference in common here, but with two send antennas or overlapping"
            " signals the receiver counts it as new in each copy. A better one would lose fewer frames"
        )
    if timeline.has_large_channels or timeline.scheme.setting.most_send_antennas > 1:
        yield from doubts_about_shaping(timeline, use, links_in_use(timeline, use))
    for fading in propagation.fadings:
        yield from fading.channel.doubts()
        if isinstance(fading.channel, Trace):
            yield from _about_a_trace(fading.channel, fading, timeline, use)
        elif fading.law not in CLASSICAL:
            try:
                yield from doubts_about_channel(propagation, fading, _usual_periods(timeline))
            except ProtocolError as error:
                raise InputError(str(error)) from error


def _has_shared_noise_that_is_not_followed(timeline: Timeline, use: Use) -> bool:
    """The ideal code refuses such copies when it meets them."""
    propagation, setting = timeline.propagation, timeline.scheme.setting
    amplifies = bool(use.relays) and getattr(setting.rule, "amplifies", False)
    if not (timeline.has_bits and amplifies and (propagation.impairments.evm or propagation.interferers)):
        return False
    overlaps = use.overlaps(at_relay=True) or use.overlaps(at_relay=False)
    return bool(overlaps) or setting.most_send_antennas > 1


def links_in_use(timeline: Timeline, use: Use) -> list[tuple[str, str]]:
    """With their hops by way of surfaces. Under a protocol that reacts, any link may be."""
    planned = {(sent.sender, node) for slot in use.schedule for sent in slot.transmissions for node in sent.listeners}
    planned |= {(sender, node) for sender, _ in planned for node in timeline.overhearing}
    jammed = {(node, listener) for _, listener in planned for node in timeline.propagation.interferers_at(listener)}
    used, network = planned | jammed, timeline.network
    used |= {hop for link in used if network.has_edge(*link) for hop in hops_of(network, *link)}
    return [link for link in network.to_directed(as_view=True).edges if not planned or link in used]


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
    is_used_both_ways = bool(use.schedule) or len(timeline.scheme.setting.flows) > 1
    for a, b in links if is_used_both_ways and not propagation.is_reciprocal else ():
        if (b, a) in links and (a, b) in recording.by_link and (b, a) not in recording.by_link:
            yield (
                f"channel.file has no rows from {b} to {a}, so that way plays those of the other. Add them, or set"
                " channel.reciprocal = true"
            )
    if max(len(series.fades) for series in recording.by_link.values()) > 1:
        yield from _about_the_samples_played(trace, fading, timeline, use)


def _about_the_samples_played(trace: Trace, fading: Fading, timeline: Timeline, use: Use) -> Iterator[str]:
    recording = trace.recording
    if fading.coherence == "timeline":
        if trace.start == "first":
            yield (
                "under channel.coherence = timeline, every timeline holds just the first sample of channel.file. To"
                " average over all of them, set channel.start = random"
            )
        return
    has_idle_links = bool(use.relays) or len(timeline.scheme.setting.flows) > 1
    if recording.unit == "fades" and fading.coherence == "frame" and has_idle_links:
        yield (
            "channel.file has no times, so it moves on by a sample in every slot, and a link skips those of the slots"
            " in which it is idle. For a sample for each frame, set channel.coherence to the time of a frame's slots"
        )
    shortest = min(series.length for series in recording.by_link.values())
    share = _usual_periods(timeline) / (shortest * _periods_in(recording.unit, fading, timeline))
    if share > 1 + 1e-9:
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
    return longest_slot(timeline.scheme) if fading.coherence == "frame" else 1
