"""What a timeline takes to be ideal, in the sentences that results list."""

from collections.abc import Iterator

from nodes.air.propagation import Knowledge, Propagation
from nodes.timeline import Timeline


def idealisations_of(timeline: Timeline) -> tuple[str, ...]:
    """Those that depend on the parts. A report adds the general ones."""
    control, network = timeline.timing.control, timeline.network
    statements = {
        "Control messages take no time, and are never lost.": timeline.has_feedback
        and not (control.delay or control.length or control.loss),
        "A listener notices when a control message is lost.": timeline.has_feedback and control.loss,
        "Receivers know the channels of interferers, and combine their antennas so as to reject them.": bool(
            timeline.propagation.interferers
        ),
        "A relay is selected at no cost, on the fades that the frame will meet.": any(
            slot.is_selected and len(slot.transmissions) > 1 for slot in timeline.planned
        )
        and not control.measurement_age
        and control.measurement_correlation == 1,
        "An eavesdropper knows its channels, and gathers all that an ideal code could from them.": bool(
            timeline.overhearing
        ),
        "The information is that of Gaussian signals, and not of this code's constellation.": bool(timeline.measures)
        and timeline.has_bits,
        "A relay that has decoded sends afresh, so its first hop does not limit the information.": bool(
            timeline.measures
            and timeline.scheme.setting.relays
            and getattr(timeline.scheme.setting.rule, "decodes", False)
        ),
        "Any header or rate that a node gives a frame is told at no cost, and any sensing is exact.": bool(
            timeline.reacting and timeline.reacting.name not in ("harq", "max-link", "two-way")
        ),
        "A full-duplex relay cancels its own signal perfectly.": any(
            is_one and not network.has_edge(node, node) for node, is_one in network.nodes(data="is_full_duplex")
        ),
    }
    holding = (statement for statement, holds in statements.items() if holds)
    return (*timeline.scheme.idealisations, *holding, *_of_the_shaping(timeline.propagation))


def _of_the_shaping(propagation: Propagation) -> Iterator[str]:
    framing = propagation.framing
    when = "as they are" if propagation.knowledge == Knowledge() else "as they were when measured"
    if propagation.precoder:
        how = ", with its listener's estimation error" if propagation.is_estimated else ""
        yield f"A sender knows the fades of its channel at no cost, {when}{how}. Listeners know its weights."
    if propagation.surfaces:
        yield f"A surface knows the fades of its elements at no cost, {when}. It reflects all power, and adds no noise."
        has_arrays = any(count > 1 for _, count in propagation.network.nodes(data="antennas"))
        if has_arrays or not all(fading.is_flat for fading in propagation.fadings):
            yield "A surface aligns only the centre subcarrier of the first pair of antennas, which is not the best."
    if framing and framing.symbol > 1:
        yield "With OFDM, no echo passes the cyclic prefix, and nothing leaks between subcarriers."
    if framing and framing.pilots:
        yield "Pilots meet only noise: no other signal, no interferer and no distortion. An estimate does not age."
