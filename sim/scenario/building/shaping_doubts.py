"""Warnings about a valid scenario's OFDM, pilots, beams and surfaces."""

import math
from collections.abc import Iterator, Sequence

from nodes.air.propagation import Propagation
from nodes.timeline import Timeline
from phy.channel.doppler import leaked_share
from phy.channel.taps import share_past_the_prefix
from phy.modem.framing import Layout
from protocols.channels.classical import Rayleigh, Rician
from protocols.contracts.channel import Fading
from protocols.contracts.use import Use
from topologies.surfaces import best_gain, hops_of

_MATTERS_ALWAYS, _MATTERS_BESIDE_THE_NOISE = 1e-3, 0.02
"""Interference that is left out: as a share of the signal, and of the noise. The second would cost 0.1 dB."""
_MOST_PADDING, _LEAST_USUAL_SPACING_HZ = 0.5, 1000
Ends = tuple[str, str]


def doubts_about_shaping(timeline: Timeline, use: Use, links: Sequence[Ends]) -> Iterator[str]:
    """`links` are those in use, and the hops by way of their surfaces."""
    propagation = timeline.propagation
    yield from _about_idle_antennas(propagation, use)
    if use["ofdm.subcarriers"]:
        yield from _about_the_numerology(propagation, timeline.longest_layout)
        yield from _about_ofdm(propagation, links)
    if propagation.framing and propagation.framing.pilots:
        yield from _about_pilots(propagation, timeline.longest_layout, links)
        yield from _about_padded_pilots(propagation, use)
    if propagation.aims:
        yield from _about_aims(propagation, use, links)


def _about_pilots(propagation: Propagation, layout: Layout, links: Sequence[Ends]) -> Iterator[str]:
    every = layout.framing.pilots_every
    if every == "block":
        yield (
            f"channel.pilots: each symbol has a new fade here, and so {layout.framing.pilots} pilots of its own"
            ' for each send antenna. For fades that last, set channel.coherence to frame, or to a time such as "2 ms"'
        )
        return
    seconds = min(layout.airtime, every if isinstance(every, int) else layout.airtime) / propagation.symbol_rate
    for fading in (fading for fading in propagation.fadings if fading.has_doppler and fading.coherence != "timeline"):
        share = min((2 * math.pi * _doppler_of(fading) * seconds) ** 2 / 6, 1)  # The mean of 2·(1 − J₀) over that time.
        if _matters(share, _best_snr(propagation, links, fading)):
            yield (
                f"channel.pilots: an estimate does not age here, but at {_doppler_of(fading):g} Hz a fade would change"
                f" before the next pilots. {_left_out(share)}; set channel.coherence to a shorter time"
            )


def _about_padded_pilots(propagation: Propagation, use: Use) -> Iterator[str]:
    setting = use.scheme.setting
    if use.reacts and setting.protocol.has_equal_slots:
        counts = set(map(propagation.send_antennas, setting.senders))
        if len(counts) > 1:
            yield (
                f"channel.pilots: {setting.protocol.name} gives all signals one length, so every sender pays for the"
                f" pilots of {max(counts)} antennas. A protocol of your own can say has_equal_slots = False"
            )


def _about_the_numerology(propagation: Propagation, layout: Layout) -> Iterator[str]:
    subcarriers = layout.framing.subcarriers
    if (share := 1 - layout.periods / (layout.steps * layout.block * subcarriers)) > _MOST_PADDING:
        yield (
            f"ofdm.subcarriers: a frame has {layout.periods:,} periods, so {share:.0%} of its OFDM symbols is padding,"
            " which costs time and energy; raise frame_bits, or take fewer subcarriers"
        )
    spacing_hz = propagation.symbol_rate / subcarriers
    profiles = [fading.channel for fading in propagation.fadings if isinstance(fading.channel, Rayleigh)]
    longest = max((tap.delay for channel in profiles for tap in channel.taps), default=0)
    if spacing_hz < _LEAST_USUAL_SPACING_HZ and 0 < longest * propagation.symbol_rate < 0.1:
        yield (
            f"ofdm.spacing_hz is in hertz, so the band is {propagation.symbol_rate:g} Hz wide, and all but flat; for"
            f' kilohertz write "{spacing_hz:g} kHz"'
        )


def _about_idle_antennas(propagation: Propagation, use: Use) -> Iterator[str]:
    setting, precoder = use.scheme.setting, propagation.precoder
    if precoder and precoder.is_monotone and max(map(propagation.antennas, setting.senders)) == 1:
        yield (
            f"scheme.precoding = {use['scheme.precoding']} gains nothing on a link, because each sender has one"
            " antenna; raise topology.antennas"
        )
    source = setting.flows[0].source
    if not precoder and len(setting.flows) == 1 and source in propagation.network and propagation.antennas(source) > 2:
        yield (
            f"topology.antennas: {source} sends from only two of its {propagation.antennas(source)}, with Alamouti's"
            " code; to use them all, set scheme.precoding"
        )


def _about_ofdm(propagation: Propagation, links: Sequence[Ends]) -> Iterator[str]:
    assert propagation.framing
    symbol = propagation.framing.subcarriers / propagation.symbol_rate
    prefix = propagation.framing.prefix / propagation.symbol_rate
    fading_ones = [fading for fading in propagation.fadings if fading.fades]
    if fading_ones and all(fading.is_flat for fading in fading_ones) and propagation.framing.subcarriers > 1:
        yield "ofdm: all subcarriers have the same fade, because there is no channel.profile"
    for fading in fading_ones:
        snr = _best_snr(propagation, links, fading)
        if isinstance(fading.channel, Rayleigh):
            share = share_past_the_prefix(fading.channel.taps, prefix, symbol)
            if _matters(share, snr):
                delays = [tap.delay for tap in fading.channel.taps]
                yield (
                    f"channel.profile: its echoes last {1e6 * (max(delays) - min(delays)):.3g} µs and pass the cyclic"
                    f" prefix of {1e6 * prefix:.3g} µs. {_left_out(share)}; raise ofdm.cyclic_prefix"
                )
        doppler_hz = _doppler_of(fading)
        if _matters(share := leaked_share(doppler_hz * symbol), snr):
            yield (
                f"channel.doppler_hz: a shift of {doppler_hz:g} Hz would leak between the subcarriers."
                f" {_left_out(share)}; raise ofdm.spacing_hz"
            )


def _doppler_of(fading: Fading) -> float:
    return getattr(fading.channel, "doppler_hz", None) or 0


def _best_snr(propagation: Propagation, links: Sequence[Ends], fading: Fading) -> float:
    """Among the links that meet that fading."""
    return max((_snr_of(propagation, *link) for link in links if _meets(propagation, link, fading)), default=0)


def _meets(propagation: Propagation, link: Ends, fading: Fading) -> bool:
    """Whether that link between two nodes does, on any of its paths."""
    sender, listener = link
    if sender in propagation.surfaces or listener in propagation.surfaces:
        return False
    return any(propagation.fading_of(*hop) == fading for hop in hops_of(propagation.network, *link))


def _snr_of(propagation: Propagation, sender: str, listener: str) -> float:
    """At about the most that its antennas can make of it."""
    beam = propagation.antennas(sender) if propagation.precoder else 1
    gain = best_gain(propagation.network, sender, listener)
    return 0 if math.isinf(gain) else propagation.mean_snr(sender, gain) * max(beam, propagation.antennas(listener))


def _matters(share: float, snr: float) -> bool:
    return share > _MATTERS_ALWAYS or share * snr > _MATTERS_BESIDE_THE_NOISE


def _left_out(share: float) -> str:
    below_db = 10 * math.log10(1 / share)
    return f"A real receiver would meet interference {below_db:.0f} dB below the signal, which is left out"


def _about_aims(propagation: Propagation, use: Use, links: Sequence[Ends]) -> Iterator[str]:
    fadings = [propagation.fading_of(*link) for link in links]
    is_new = (fading.fades and not fading.may_remember for fading in fadings)
    if propagation.knowledge.age and any(is_new):
        yield (
            "control.measurement_age: the fades of two times are independent here, so beams and surfaces aim at random."
            " Set channel.doppler_hz, or give control.measurement_correlation in its place"
        )
    has_arrays = propagation.precoder and max(map(propagation.antennas, use.scheme.setting.senders)) > 1
    is_for_several = use["protocol.exchange"] in ("xor", "pnc", "analog") or use.scheme.setting.multicast
    has_plain_beams = has_arrays and use["scheme.precoding"] in ("beamforming", "antenna-selection")
    if is_for_several and (propagation.surfaces or has_plain_beams):
        yield (
            "one signal is for several nodes here, but a beam or a surface aims at the first alone, so the flows will"
            " differ. A precoder of your own can serve all of aim.listeners"
        )
    ways = [link for link in links if not set(link) & set(propagation.surfaces)]
    is_overheard = len({listener for _, listener in ways}) > 1 and len({sender for sender, _ in ways}) < len(ways)
    is_disturbed = propagation.eavesdroppers or propagation.interferers or use.relays_cross
    if (has_arrays or propagation.surfaces) and (is_disturbed or is_overheard) and any(map(_is_sighted, fadings)):
        yield (
            "channel.fading: a line of sight has the phase 0 at every antenna and element, so all nodes lie in one"
            " direction, and a beam or a surface that aims at one also reaches the others. For other directions, write"
            " a channel of your own from link.positions"
        )


def _is_sighted(fading: Fading) -> bool:
    channel = fading.channel
    if isinstance(channel, Rayleigh):
        return any(tap.is_line_of_sight for tap in channel.taps)
    return fading.law == "none" or (isinstance(channel, Rician) and channel.rician_k > 0)
