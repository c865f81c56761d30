"""How many numbers the channels of one trial take. Batches and limits go by that."""

from collections.abc import Hashable

from nodes.air.fades import fades_a_page
from nodes.air.instants import count_of_instants
from nodes.air.propagation import Propagation
from phy.channel.doppler import WAVES
from phy.modem.framing import Layout
from topologies.surfaces import hops_of

_IN_A_BATCH = 1 << 21


def trials_that_fit(propagation: Propagation, layout: Layout) -> int:
    return max(_IN_A_BATCH // largest_channel(propagation, layout)[0], 1)


def largest_channel(propagation: Propagation, layout: Layout) -> tuple[int, str, str]:
    """The complex numbers of the link that has the most, with its paths by way of surfaces; and its ends."""
    network, instants = propagation.network, count_of_instants(propagation.fadings, layout)
    subcarriers, is_estimated = layout.framing.subcarriers, propagation.is_estimated

    def of_a_hop(sender: str, listener: str) -> int:
        fading = propagation.fading_of(sender, listener)
        frequencies = 1 if fading.is_flat else subcarriers
        times = 1 if fading.is_slow else instants
        if fading.lasts and isinstance(fading.coherence, int):
            times += fades_a_page(fading.coherence, frequencies)
        taps = len(getattr(fading.change, "taps", [0]))
        numbers = times * max(frequencies, taps) + 2 * WAVES * taps * fading.has_doppler
        senders = propagation.antennas(sender) if propagation.is_reciprocal else propagation.send_antennas(sender)
        return senders * propagation.antennas(listener) * numbers

    def of_a_link(sender: str, listener: str) -> int:
        surfaces = propagation.surfaces_between(sender, listener)
        hops = hops_of(network, sender, listener)
        fadings = [propagation.fading_of(*hop) for hop in hops]
        times = 1 if all(fading.is_slow for fading in fadings) and not is_estimated else instants
        is_flat = all(fading.is_flat for fading in fadings) and not (is_estimated or propagation.precoder)
        frequencies = 1 if is_flat else subcarriers
        pairs = propagation.send_antennas(sender) * propagation.antennas(listener)
        # The phases follow the fastest hop, and turn one hop's fades on every subcarrier.
        elements = sum(map(propagation.antennas, surfaces)) * min(map(propagation.antennas, (sender, listener)))
        drawn = max(sum(of_a_hop(*hop) for hop in hops), (pairs + elements) * times * frequencies)
        is_spread = propagation.is_interferer(sender) and (times * frequencies > 1 or propagation.precoder)
        return max(drawn, pairs * layout.periods * bool(is_spread))

    return max(((of_a_link(*ends), *ends) for ends in _one_link_of_each_kind(propagation)), default=(1, "", ""))


def _one_link_of_each_kind(propagation: Propagation) -> list[tuple[str, str]]:
    """A large network has many links, but few that differ in their size."""
    network, by_kind = propagation.network, dict[Hashable, tuple[str, str]]()
    silent = {*propagation.surfaces, *propagation.eavesdroppers}
    deaf = {*propagation.surfaces, *propagation.interferers}
    for sender, listener in network.to_directed(as_view=True).edges:
        if sender not in silent and listener not in deaf:
            hops = hops_of(network, sender, listener)
            kinds = ((id(propagation.fading_of(*hop)), *map(propagation.antennas, hop)) for hop in hops)
            by_kind[propagation.is_interferer(sender), *kinds] = sender, listener
    return list(by_kind.values())
