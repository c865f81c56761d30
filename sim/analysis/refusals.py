"""What the analyses do not cover."""

from collections.abc import Iterator
from contextlib import contextmanager

from protocols.catalogue import is_single_code
from sim.basics.errors import InputError
from sim.scenario.building.parts import fading_of
from sim.scenario.building.shaping import precoder_of
from sim.scenario.keys.channel import ChannelKeys
from sim.scenario.scenario import Scenario


@contextmanager
def refusals() -> Iterator[None]:
    """The analyses refuse a scheme that they do not cover with a ValueError that names the key."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from error


def refuse_impairments(scenario: Scenario, analysis: str, *keys: str) -> None:
    topology = scenario.topology
    for key in (
        "links",
        "layout",
        "flows",
        "movement",
        "interferers",
        "eavesdroppers",
        "surfaces",
        *["positions"] * topology.is_any_graph,
    ):
        if getattr(topology, key) is not None:
            raise InputError(
                f"topology.{key}: {analysis} are for only a source, parallel relays and a destination that stand still"
            )
    if scenario.budget or topology.antennas.model_extra:
        key = "budget" if scenario.budget else "topology.antennas"
        raise InputError(f"{key}: {analysis} take gains, snr_db and antennas by role; give those, or simulate")
    if scenario.protocol.name not in ("half-duplex", "successive"):
        raise InputError(f"protocol.name: {analysis} do not cover {scenario.protocol.name}; choose half-duplex")
    if scenario.ofdm or precoder_of(scenario.scheme):
        key = "ofdm" if scenario.ofdm else "scheme.precoding"
        raise InputError(f"{key}: {analysis} do not allow for it; leave it out, or simulate")
    for key in (*keys, "evm", "pilots", "antenna_correlation"):
        if getattr(scenario.channel, key) != ChannelKeys.model_fields[key].default:
            raise InputError(f"channel.{key}: {analysis} do not allow for it; leave it out, or simulate")
    if not fading_of(scenario).is_known:
        raise InputError(f"channel.fading: {analysis} do not know the law of {scenario.channel.fading}; simulate it")


def refuse_repeating_relays(scenario: Scenario, analysis: str) -> None:
    if scenario.topology.relays and is_single_code(scenario.scheme.name):
        raise InputError(f"topology.relays: {analysis} of {scenario.scheme.name} are for the direct link; set it to 0")
