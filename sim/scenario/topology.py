"""The `topology` table."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from protocols.keys import Keys, Needs
from protocols.usage import WITH_RELAYS
from sim.basics.errors import did_you_mean
from topologies.geometry import Point, around
from topologies.network import DESTINATION, SOURCE, GeometryError, Network, from_gains, from_positions, relay_names

MAX_RELAYS = 16
GAIN_RANGE = 1e-12, 1e12
EVERY_RELAY = "relay"


def _gain(value: Any) -> float:
    try:
        if isinstance(value, bool):
            raise TypeError
        in_decibels = isinstance(value, str) and value.lower().endswith("db")
        gain = 10 ** (float(value[:-2]) / 10) if in_decibels else float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f'{value!r} is not a gain; give a number, inf, or text such as "9 dB"') from None
    if gain < 0:
        raise ValueError(f'a linear gain cannot be negative; for decibels write "{gain:g} dB"')
    if not (GAIN_RANGE[0] <= gain <= GAIN_RANGE[1] or gain == math.inf):
        raise ValueError(f"a gain lies between {GAIN_RANGE[0]:g} and {GAIN_RANGE[1]:g}, or is inf; {value} does not")
    return gain


def _gains(value: Any) -> tuple[float, ...]:
    return tuple(map(_gain, value if isinstance(value, list | tuple) else [value]))


def _finite_gain(value: Any) -> float:
    gain = 0.0 if value == 0 and value is not False else _gain(value)
    if math.isinf(gain):
        raise ValueError("this gain must be finite")
    return gain


def position_table(value: Any) -> dict[str, Any]:
    """Positions by node, each as `{x, y}`, from any of the ways to write them."""
    if isinstance(value, list | tuple) and len(value) >= 2:
        value = dict(zip((SOURCE, *relay_names(len(value) - 2), DESTINATION), value, strict=True))
    if not isinstance(value, Mapping):
        raise ValueError("give a table such as { source = [0, 0], relay1 = [0.3, 0.2], destination = [1, 0] }")
    return {
        node: dict(zip("xy", point, strict=True)) if isinstance(point, list | tuple) and len(point) == 2 else point
        for node, point in value.items()
    }


def _positions(value: Any) -> dict[str, Point]:
    nodes = (SOURCE, EVERY_RELAY, *relay_names(MAX_RELAYS), DESTINATION)
    positions = {}
    for node, point in position_table(value).items():
        if node not in nodes:
            raise ValueError(f"there is no node {node}.{did_you_mean(node, nodes)}")
        is_point = isinstance(point, Mapping) and set(point) in ({"x"}, {"x", "y"})
        if not is_point or not all(type(number) in (int, float) and abs(number) < 1e15 for number in point.values()):
            raise ValueError(f"{node} needs two finite numbers, as [x, y] or as {node}.x and {node}.y, not {point}")
        positions[node] = float(point["x"]), float(point.get("y", 0))
    return dict(sorted(positions.items(), key=lambda item: nodes.index(item[0])))


def _powers(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise ValueError('give a table by node, such as { source = 1, relay = "-3 dB" }')
    powers = {node: _gain(power) for node, power in sorted(value.items())}
    if not all(1e-6 <= power <= 1e6 for power in powers.values()):
        raise ValueError("a power lies within 60 dB of P₀")
    return powers


Positions = Annotated[dict[str, Point], PlainValidator(_positions), PlainSerializer(dict)]
Gains = Annotated[
    tuple[float, ...], PlainValidator(_gains), PlainSerializer(lambda gains: gains[0] if len(gains) == 1 else gains)
]


FiniteGain = Annotated[float, PlainValidator(_finite_gain)]

_CROSSING = Needs(
    lambda use: use.relays_cross,
    "where a relay listens while another sends, as with protocol.name = successive and 2 or more frames",
)
_INTERFERING = Needs(
    lambda use: use["topology.inter_relay_interference"], "with topology.inter_relay_interference = true"
)
_HEARD = Needs(
    lambda use: use.relays_listen or not use.relays, "with a relay that listens, and scheme.relaying = perfect need not"
)
_FROM_DISTANCES = Needs(
    lambda use: (
        use.relays
        and (
            use["topology.g_sr"] is None
            or (use.relays_cross and use["topology.inter_relay_interference"] and use["topology.g_rr"] is None)
        )
    ),
    "where a relay's gain comes from a distance: with topology.positions, or with interference and no topology.g_rr",
)
_DIRECT = Needs(
    lambda use: use["scheme.name"] not in ("disc", "ir-stc"), "for a scheme that has a direct link of its own gain"
)


class Antennas(Keys):
    source: int = Field(1, ge=1, le=2, description="1, or 2 for Alamouti's code.")
    relay: Annotated[int, WITH_RELAYS] = Field(
        1, ge=1, le=8, description="1 to 8. A relay listens on all, and sends from one or two."
    )
    destination: int = Field(1, ge=1, le=8, description="1 to 8.")


class Topology(Keys):
    relays: int = Field(0, ge=0, le=MAX_RELAYS, description="How many relays; the scheme says what it allows.")
    g_sd: Annotated[FiniteGain, _DIRECT] = Field(
        1.0, description="The direct link's gain; 0 removes it. snr_db and the other gains do not change with it."
    )
    g_sr: Annotated[Gains | None, WITH_RELAYS, _HEARD] = Field(
        None, description='Source-relay gain: linear, "9 dB" or inf; one value, or one for each relay.'
    )
    g_rd: Annotated[Gains | None, WITH_RELAYS] = Field(None, description="Relay-destination gain, in the same forms.")
    g_rr: Annotated[FiniteGain | None, _CROSSING, _INTERFERING] = Field(
        None, description="Gain between relays. If it is not given, it comes from the geometry."
    )
    path_loss_exponent: Annotated[float, _FROM_DISTANCES] = Field(
        2.0, ge=0.5, le=10, description="α in G_ab = (d_sd / d_ab)^α."
    )
    inter_relay_interference: Annotated[bool, _CROSSING] = Field(
        False, description="Whether a listening relay also hears a sending one."
    )
    positions: Annotated[Positions | None, WITH_RELAYS] = Field(
        None,
        description="[x, y] by node, in place of g_sr and g_rd. source and destination default to [0, 0] and [1, 0];"
        " `relay` places relay1 there and relay2 at its mirror image, or more on a circle around the line.",
    )
    power: Annotated[dict[str, float], PlainValidator(_powers), PlainSerializer(dict)] | None = Field(
        None, description='Transmit power by node, in units of P₀, such as { source = 1.5, relay = "-3 dB" }; else 1.'
    )
    antennas: Antennas = Antennas()

    def power_of(self, node: str) -> float:
        """`relay` stands for each relay that is not named."""
        given = self.power or {}
        return given.get(node, given.get(EVERY_RELAY, 1.0) if node.startswith(EVERY_RELAY) else 1.0)

    def assign_powers(self, network: Network) -> None:
        senders = [node for node in network if node != DESTINATION]
        ignored = relay_names(0 if self.relays else MAX_RELAYS)  # So that a direct link can be any topology's baseline.
        if strangers := [node for node in self.power or {} if node not in (*senders, EVERY_RELAY, *ignored)]:
            choices = ", ".join([*senders, *[EVERY_RELAY] * bool(self.relays)])
            raise ValueError(f"topology.power: {strangers[0]} sends nothing; give one of {choices}")
        for node in senders:
            network.nodes[node]["power"] = self.power_of(node)

    def network(self) -> Network:
        """Raises ValueError, naming the keys, if they describe no network."""
        shared: dict[str, Any] = {
            "antennas": self.antennas.model_dump(),
            "path_loss_exponent": self.path_loss_exponent,
            "inter_relay_interference": self.inter_relay_interference,
            "g_rr": self.g_rr,
        }
        network = self._with_relays(shared)
        if self.g_sd:
            network.edges[SOURCE, DESTINATION]["gain"] = self.g_sd
        else:
            # With no direct link there is no triangle, so any gains will do.
            network.remove_edge(SOURCE, DESTINATION)
            network.graph["warnings"] = []
        return network

    def _with_relays(self, shared: dict[str, Any]) -> Network:
        if self.positions is not None and (self.g_sr or self.g_rd):
            raise ValueError("topology.positions: give either positions, or g_sr and g_rd, not both")
        try:
            if self.positions is None:
                return from_gains(self._for_each_relay("g_sr"), self._for_each_relay("g_rd"), **shared)
            return _with_gains_in_range(from_positions(self._every_position(self.positions), **shared))
        except GeometryError as error:
            keys = "topology.g_sr, topology.g_rd" if self.positions is None else "topology.positions"
            raise GeometryError(f"{keys}: {error}") from None

    def _for_each_relay(self, key: str) -> tuple[float, ...]:
        gains = getattr(self, key) or ()
        if self.relays and len(gains) not in (1, self.relays):
            raise ValueError(
                f"topology.{key}: give one gain, or one for each of {self.relays} relays, not {len(gains)}"
            )
        return (gains * self.relays)[: self.relays]

    def _every_position(self, given: dict[str, Point]) -> dict[str, Point]:
        source, destination = given.get(SOURCE, (0.0, 0.0)), given.get(DESTINATION, (1.0, 0.0))
        relays = relay_names(self.relays)
        if relays and (extra := [node for node in given if node not in (SOURCE, EVERY_RELAY, *relays, DESTINATION)]):
            raise ValueError(f"topology.positions: {extra[0]} is placed, but topology.relays is {self.relays}")
        positions = {SOURCE: source, DESTINATION: destination}
        unplaced = [relay for relay in relays if relay not in given]
        if unplaced and EVERY_RELAY not in given:
            raise ValueError(f"topology.positions: {unplaced[0]} has no position; give it one, or give one to `relay`")
        if unplaced:
            point, has_line = given[EVERY_RELAY], source != destination
            sides = around(point, source, destination, 2) if has_line else [point] * 2
            places = [sides[relays.index(relay) % 2] for relay in unplaced]
            if has_line and len(set(places)) < len(places):
                places = around(point, source, destination, len(places))
            given = given | dict(zip(unplaced, places, strict=True))
        return positions | {relay: given[relay] for relay in relays}


def _with_gains_in_range(network: Network) -> Network:
    for a, b, gain in network.edges(data="gain"):
        if gain > GAIN_RANGE[1]:
            raise GeometryError(f"{a} and {b} are all but in one place, with a gain of {gain:.3g}; move one of them")
    return network
