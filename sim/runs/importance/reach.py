"""Which fades can touch each frame, and the timelines that defeat importance sampling."""

from dataclasses import replace
from typing import get_args

from nodes.air.propagation import Fade
from nodes.air.sampling import MOST_FADES, is_tilted
from nodes.timeline import Timeline
from protocols.contracts.schedules import Schedule, depends_on_outcomes, with_guards
from protocols.contracts.scheme import Memory
from sim.basics.errors import InputError
from sim.runs.importance.influence import fades_by_frame

FadesByFrame = dict[int, frozenset[Fade]]


def reach_of(timeline: Timeline) -> FadesByFrame | None:
    """None if the timeline as a whole has one weight. Raises `InputError`, naming the key, if no weight will do."""
    if reason := _unsuitable_shaping(timeline) or _unsuitable_channel(timeline) or _unsuitable_protocol(timeline):
        raise _refused(reason)
    fades = None if timeline.reacting else _of_the_schedule(timeline)
    if fades is None and timeline.frames > 1:
        raise _refused(_carries_over(timeline))
    return fades


def schedule_of(timeline: Timeline) -> Schedule:
    return () if timeline.reacting else with_guards(timeline.planned, timeline.timing.guard)


def too_many_fades(timeline: Timeline) -> InputError:
    if timeline.frames > 1 and not timeline.reacting:
        reach_of(replace(timeline, frames=1, warm_up=0))
        return _refused(_carries_over(timeline))
    scheme = timeline.scheme
    return _refused(
        f"with {scheme.parameters.name}, protocol.name = {scheme.setting.protocol.name} and this network a frame can"
        f" depend on more than {MOST_FADES} fades, whose weights would scatter too much; take fewer relays, hops or"
        " rounds"
    )


def _of_the_schedule(timeline: Timeline) -> FadesByFrame | None:
    scheme, schedule = timeline.scheme, schedule_of(timeline)
    flows = scheme.setting.flows

    def memory_of(node: str) -> Memory:
        roles = (True, False) if len(flows) > 1 else (node != flows[0].destination,)
        return max((scheme.carries_over(at_relay=role) for role in roles), key=get_args(Memory).index)

    memory = {node: memory_of(node) for node in timeline.network}
    if (fades := fades_by_frame(schedule, timeline.network, memory, MOST_FADES, timeline.overhearing)) is None:
        raise too_many_fades(timeline)
    # The destination may decide a frame by what later ones bring.
    is_shared = sum(map(len, fades.values())) > len(frozenset().union(*fades.values()))
    looks_back = is_shared and (scheme.carries_over(at_relay=False) == "everything" or scheme.needs_every_slot)
    return None if depends_on_outcomes(schedule) or looks_back else fades


def _carries_over(timeline: Timeline) -> str:
    scheme = timeline.scheme
    rule = getattr(scheme.parameters, "relaying", "df")
    relaying = "" if rule == "df" else f", scheme.relaying = {rule}"
    return (
        f"with {scheme.parameters.name}{relaying} and protocol.name = {scheme.setting.protocol.name}, the nodes can"
        " carry one frame's fate over to the next, so the weights would collapse; set frames = 1 if that still"
        " answers your question"
    )


def _unsuitable_protocol(timeline: Timeline) -> str | None:
    control = timeline.timing.control
    if timeline.scheme.setting.multicast and not timeline.reacting:
        return "in topology.flows, a frame has several destinations"
    if timeline.traffic:
        return "with traffic.arrivals, queues carry one frame's fate over to the next"
    if control.loss and timeline.has_feedback:
        return "control.loss causes errors that no fade explains"
    if control.measurement_age:
        return "control.measurement_age lets the fades of earlier slots count"
    return None


def _unsuitable_shaping(timeline: Timeline) -> str | None:
    propagation = timeline.propagation
    if propagation.surfaces:
        return "with topology.surfaces, each element has fades of its own, and no single one causes the errors"
    for fading in propagation.fadings:
        if propagation.framing and propagation.framing.subcarriers > 1 and not fading.is_flat:
            key = "channel.profile" if fading.change else f"channel.fading = {fading.law}"
            return f"with {key}, each subcarrier has a fade of its own"
        if getattr(fading.channel, "antenna_correlation", 0):
            return "channel.antenna_correlation ties the fades of a link together"
    if not (precoder := propagation.precoder):
        return None
    start = f"scheme.precoding = {timeline.scheme.parameters.precoding}"  # type: ignore[attr-defined]
    if not precoder.is_monotone:
        return f"{start} does not say is_monotone = True, so its weights may depend on any fade"
    if shared_slots(timeline):
        return f"with {start}, a signal disturbs others by a beam that follows fades which they do not meet"
    return None


def shared_slots(timeline: Timeline) -> frozenset[int]:
    """The starts of those in which two signals reach one listener. Of contenders, only one sends."""
    network = timeline.network
    return frozenset(
        slot.start
        for slot in schedule_of(timeline)
        if not slot.has_one_sender and len(slot.transmissions) > 1
        for sent in slot.transmissions
        for listener in sent.listeners
        if sum(network.has_edge(other.sender, listener) for other in slot.transmissions) > 1
    )


def _unsuitable_channel(timeline: Timeline) -> str | None:
    propagation = timeline.propagation
    if "scatter" in timeline.network.graph:
        return "with topology.layout = poisson, rare errors come from rare placements"
    tilted = [propagation.fading_of(*link) for link in timeline.network.edges if is_tilted(propagation, *link)]
    for fading in propagation.fadings:
        if not fading.is_known:
            return f"channel.fading = {fading.law} ({type(fading.channel).__name__}) has no law that it knows"
    if not tilted:
        return "channel.fading is none, so there are no fades to weight"
    for fading in tilted:
        if fading.has_doppler:
            return "channel.doppler_hz ties the fades of all frames together"
        if fading.is_fast:
            return f'channel.coherence = {fading.coherence} is fast fading, with too many fades a frame; set "frame"'
        if not fading.is_slow:
            return 'with a time as channel.coherence, a frame can meet many fades; set "frame" or "timeline"'
    return "channel.shadowing_db causes rare errors of its own" if propagation.impairments.shadowing_db else None


def _refused(reason: str) -> InputError:
    return InputError(f"--sampling importance does not work here: {reason}. Plain sampling does")
