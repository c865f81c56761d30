"""OFDM, pilots and precoders, from their keys; and whether they suit the rest of a scenario."""

from typing import Literal

from nodes.air.propagation import Knowledge
from nodes.air.sizes import largest_channel
from nodes.timeline import Timeline
from phy.modem.framing import Framing
from protocols.catalogue import chooses_a_precoder
from protocols.contracts.channel import Fading
from protocols.contracts.precoder import Precoder
from protocols.contracts.use import Use
from protocols.keys.kinds import Parameters
from protocols.precoding.precoders import PRECODERS
from sim.scenario.keys.channel import ChannelKeys
from sim.scenario.keys.ofdm import Ofdm
from sim.scenario.keys.root import ScenarioKeys
from topologies.network import SOURCE, Network, surfaces_of

MAX_CHANNEL_NUMBERS = 1 << 24
MAX_ARRAY_SAMPLES, MAX_OVERLAPPING_SAMPLES = 1 << 22, 1 << 21
"""Of one trial. They keep a worker under a gigabyte."""


def precoder_of(keys: Parameters) -> Precoder | None:
    kind = PRECODERS[keys.precoding] if chooses_a_precoder(type(keys)) else None  # type: ignore[attr-defined]
    return kind(**{key: getattr(keys, key) for key in kind.model_fields}) if kind else None


def framing_of(
    ofdm: Ofdm | None, channel: ChannelKeys, usual: Fading, network: Network, precoder: Precoder | None
) -> Framing | None:
    """`usual` is the fading of the links that have none of their own."""
    if not (ofdm or channel.pilots or precoder or surfaces_of(network)):
        return None
    of_ofdm = (ofdm.subcarriers, ofdm.prefix) if ofdm else (1, 0)
    if not channel.pilots:
        return Framing(*of_ofdm)
    fadings = (fading for *_, fading in network.edges(data="fading", default=usual))
    spacings = {_spacing(fading) for fading in fadings if not fading.is_slow}
    if len(spacings) > 1:
        raise ValueError(
            "channel.pilots: a sender's pilots serve all its listeners, so the links whose fades change within a frame"
            f" need one coherence, and not {' and '.join(sorted(map(str, spacings)))}"
        )
    return Framing(*of_ofdm, channel.pilots, spacings.pop() if spacings else "frame")


def _spacing(fading: Fading) -> Literal["block"] | int:
    return fading.coherence if isinstance(fading.coherence, int) else "block"


def check_shaping(scenario: ScenarioKeys, timeline: Timeline, use: Use) -> None:
    """Raises `ValueError`."""
    channel, propagation = scenario.channel, timeline.propagation
    if channel.pilots and channel.estimation_error:
        raise ValueError(
            "channel.pilots, channel.estimation_error: the pilots give the error, so give only one of them"
        )
    if not scenario.ofdm and any(fading.change and not fading.is_flat for fading in propagation.fadings):
        raise ValueError(
            "channel.profile: echoes are simulated only across the subcarriers of OFDM; set ofdm.subcarriers and"
            " ofdm.spacing_hz"
        )
    if (antennas := scenario.topology.antennas.source) > 2 and not propagation.precoder:
        remedy = "set scheme.precoding to beamforming or antenna-selection"
        if not chooses_a_precoder(type(scenario.scheme)):
            remedy = f"{scenario.scheme.name} has no scheme.precoding"
        raise ValueError(f"topology.antennas.{SOURCE}: Alamouti's code takes 2 antennas, not {antennas}; {remedy}")
    if timeline.has_large_channels:
        _check_the_sizes(timeline, use)


def _check_the_sizes(timeline: Timeline, use: Use) -> None:
    propagation, layout = timeline.propagation, timeline.longest_layout
    numbers, sender, listener = largest_channel(propagation, layout)
    is_exact = not propagation.is_estimated and propagation.knowledge == Knowledge()
    most = MAX_CHANNEL_NUMBERS if is_exact else MAX_CHANNEL_NUMBERS // 2  # What nodes believe takes memory too.
    if numbers > most:
        remedy = 'set channel.coherence to "frame", or ' * any(not own.is_slow for own in propagation.fadings)
        raise ValueError(
            f"topology: in one transmission, the channel from {sender} to {listener} would take {numbers:,} numbers,"
            f" and the limit is {most:,}; {remedy}take fewer antennas, elements or ofdm.subcarriers"
        )
    has_one_fade = all(own.is_slow for own in propagation.fadings) and layout.framing.subcarriers == 1
    groups = use.overlaps(at_relay=True) | use.overlaps(at_relay=False)
    signals = max(map(len, groups), default=1 + use.reacts) + len(propagation.interferers)
    is_alone = signals == 1 and not propagation.impairments.evm
    limit = MAX_ARRAY_SAMPLES if is_alone else MAX_OVERLAPPING_SAMPLES // max(signals, 2)
    antennas = max(count for _, count in timeline.network.nodes(data="antennas"))
    if timeline.has_large_arrays and (timeline.has_bits or not has_one_fade) and antennas * layout.periods > limit:
        raise ValueError(
            f"frame_bits: with {antennas} antennas a slot would hold {antennas * layout.periods:,} samples, and here"
            f" the limit is {limit:,}; take shorter frames or fewer antennas"
        )
