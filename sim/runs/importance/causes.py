"""Whether anything but weak fades can cause a timeline's errors."""

import math

from nodes.air.sampling import is_tilted
from nodes.timeline import Timeline
from protocols.assembly.assembled import Assembled
from protocols.codes.ideal import Ideal
from protocols.theory.waterfall import Waterfall, waterfall_at, waterfall_of
from sim.runs.importance.reach import shared_slots
from topologies.network import participants_of

OWN_CHANCE = "the random numbers of node.random"
_RARE_FER, _MOST_RARE_SHARE = 1e-3, 0.15
"""At SNRs at which fewer frames fail, a point sees few of the errors. It is unsure above this share of them."""


def other_cause(timeline: Timeline, diversity_order: float) -> str | None:
    """It completes "errors can come from …". `diversity_order` is the largest of the signals into one listener."""
    scheme, network, propagation = timeline.scheme, timeline.network, timeline.propagation
    if shared_slots(timeline):
        return "strong or nearly parallel fades of signals that overlap"
    if part := scheme.part_without_promise():
        return f"anything in {part}, which does not say is_monotone = True"
    if any(not set(network[node]) <= set(propagation.eavesdroppers) for node in propagation.interferers):
        return "strong fades of topology.interferers"
    if propagation.impairments.estimation_error:
        return "channel.estimation_error"
    if propagation.is_estimated:
        return "the estimation error of channel.pilots"
    if propagation.precoder and (_is_overheard(timeline) or propagation.knowledge.correlation < 1):
        return "a beam of scheme.precoding that misses a listener"
    if propagation.impairments.evm:
        return "channel.evm"
    if network.graph.get("moves"):
        return "the gains of topology.movement"
    has_idle_antennas = (
        propagation.antennas(node) > propagation.send_antennas(node) for node in scheme.setting.senders
    )
    if propagation.is_reciprocal and any(has_idle_antennas):
        return "weak fades of only those antennas that send, with channel.reciprocal"
    for a, b, gain in network.edges(data="gain"):
        if gain < math.inf and not is_tilted(propagation, a, b) and {a, b}.isdisjoint(propagation.eavesdroppers):
            return f"the link between {a} and {b}, which does not fade"
    if (waterfall := waterfall_in(timeline)) and waterfall.share_beyond(_RARE_FER, diversity_order) > _MOST_RARE_SHARE:
        return "the noise, because these frames are short and their links fade little"
    return None


def waterfall_in(timeline: Timeline) -> Waterfall | None:
    """That of its code. The ideal code's is a step, unless its frames are short."""
    scheme = timeline.scheme
    if isinstance(scheme, Ideal) and scheme.parameters.finite:
        return waterfall_at(scheme.transceiver.limit)
    if not (timeline.has_bits and isinstance(scheme, Assembled)):
        return None
    return waterfall_of(scheme.waveforms.format(scheme.setting.flows[0].source, antennas=1))


def _is_overheard(timeline: Timeline) -> bool:
    """Whether a beam can have another listener than the one that it aims at."""
    if timeline.reacting:
        return len(participants_of(timeline.network)) > 2
    return any(len(sent.listeners) > 1 for slot in timeline.planned for sent in slot.transmissions)
