"""The tables inside `topology`: antennas, surfaces, links, flows and movement."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from protocols.catalogue import CHANNELS
from protocols.channels.classical import NakagamiM, RicianK
from protocols.keys.needs import WITH_RELAYS, Needs
from protocols.keys.table import Keys
from sim.basics.errors import did_you_mean
from sim.scenario.keys.channel import CoherenceKey, Law
from sim.scenario.reading.ends import END_KEYS, ends_of, is_one_way
from sim.scenario.reading.networks.links import OWN_FADING, LinkList, own_link
from sim.scenario.reading.quantities import gain_or_zero, point
from topologies.geometry import Point
from topologies.network import Flow

MAX_ANTENNAS, MAX_ELEMENTS = 64, 1024


def valid_name(name: str) -> str:
    if not name or len(name) > 60 or not name.isprintable() or set(name) & set("*="):
        raise ValueError(f"{name[:70]!r} cannot name a node: a name has 1 to 60 characters, and no * or =")
    return name


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, Mapping) else value


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _own_links(value: Any) -> Any:
    """They take the path that a file's links take. What has the wrong shape is left for pydantic to name."""
    if not isinstance(value, list | tuple) or not all(isinstance(link, Mapping) for link in value):
        return value
    if not all(len(ends_of(link)) == 2 and len(link.keys() & END_KEYS) == 1 + is_one_way(link) for link in value):
        return value
    links = LinkList()
    for link in value:
        a, b = ends_of(link)
        try:
            links.add(a, b, own_link(link), "one" if is_one_way(link) else "both")
        except ValueError as error:
            raise ValueError(f"the link between {a} and {b}: {error}") from None
    return links.as_keys()


Name = Annotated[str, AfterValidator(valid_name)]


_SPREADS_ITS_FADES = Needs(
    lambda use: (
        not use.is_ideal
        or use["channel.fading"] != "none"
        or len(use.network) > 2
        or use["topology.links"]
        or use["topology.flows"]
        or use["channel.estimation_error"]
        or use["channel.evm"]
        or use.scheme.setting.framing
    ),
    "with channel.fading; without it, the ideal code gets the same SNR from two antennas as from one",
)


class Antennas(Keys):
    """By role. Any further key is the name of one node."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[
        str, Annotated[int, Field(ge=1, le=MAX_ANTENNAS, strict=True), BeforeValidator(_whole)]
    ] = Field(init=False)

    source: Annotated[int, _SPREADS_ITS_FADES] = Field(
        1,
        ge=1,
        le=MAX_ANTENNAS,
        description=f"1 to {MAX_ANTENNAS}; more than 2 need scheme.precoding. A node's name may be a key too.",
    )
    relay: Annotated[int, WITH_RELAYS] = Field(
        1,
        ge=1,
        le=MAX_ANTENNAS,
        description=f"1 to {MAX_ANTENNAS}. A relay listens on all. With Alamouti's code it sends from two.",
    )
    destination: int = Field(1, ge=1, le=MAX_ANTENNAS, description=f"1 to {MAX_ANTENNAS}.")


class Surface(Keys):
    elements: int = Field(ge=1, le=MAX_ELEMENTS)
    phase_bits: int | None = Field(None, ge=1, le=16)
    """Without it, an element can have any phase."""


class Link(Keys):
    """Any further key is one of its own channel."""

    model_config = ConfigDict(extra="allow")

    between: tuple[Name, Name] | None = None
    sender: Name | None = Field(None, alias="from")
    to: Name | None = None
    gain: Annotated[float, PlainValidator(gain_or_zero)] | None = None
    """If it is not given, it comes from the positions. 0 removes the link."""
    fading: Law | None = None
    coherence: CoherenceKey | None = None
    rician_k: RicianK | None = None
    nakagami_m: NakagamiM | None = None
    doppler_hz: float | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if [self.between is None] * 2 != [self.sender is not None, self.to is not None]:
            raise ValueError('give a link\'s ends as between = ["a", "b"], or for one way as from = "a", to = "b"')
        for key in self.model_extra or ():
            known = {name for kind in CHANNELS.values() for name in kind.model_fields}
            if key not in known:
                hint = did_you_mean(key, ["gain", "gain_db", "loss_db", "fading", "coherence", *known])
                raise ValueError(f"the link {self.name} has the unknown key {key}.{hint}")
        return self

    @model_serializer(mode="wrap")
    def _as_given(self, dumped: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {"from" if key == "sender" else key: value for key, value in dumped(self).items()}

    @property
    def ends(self) -> tuple[str, str]:
        return self.between or (str(self.sender), str(self.to))

    @property
    def name(self) -> str:
        return "between {} and {}".format(*self.ends) if self.between else "from {} to {}".format(*self.ends)

    @property
    def own_channel(self) -> dict[str, Any]:
        """Its keys that replace those of the `channel` table."""
        own = {key: getattr(self, key) for key in OWN_FADING} | (self.model_extra or {})
        return {key: value for key, value in own.items() if value is not None}


class FlowKeys(Keys):
    source: Name = Field(alias="from")
    to: Name | Annotated[tuple[Name, ...], Field(min_length=1)]
    """Several are a multicast."""
    route: tuple[Name, ...] | None = None
    """The nodes on its way, with or without its two ends."""

    @model_validator(mode="after")
    def _goes_somewhere(self) -> Self:
        if self.route is not None and len(self.destinations) > 1:
            raise ValueError(f"the flow from {self.source} has several destinations, so it cannot have one route")
        for flow in self.as_flows():
            route = flow.route or flow[:2]
            if twice := [node for node in route if route.count(node) > 1]:
                raise ValueError(f"the flow from {self.source} to {flow.destination} passes {twice[0]} twice")
        return self

    @model_serializer
    def _as_given(self) -> dict[str, Any]:
        return {"from": self.source, "to": self.to} | ({} if self.route is None else {"route": self.route})

    @property
    def destinations(self) -> tuple[str, ...]:
        return (self.to,) if isinstance(self.to, str) else self.to

    def as_flows(self) -> list[Flow]:
        """One for each destination."""
        if self.route is None:
            return [Flow(self.source, end) for end in self.destinations]
        (end,) = self.destinations
        between = self.route[self.route[:1] == (self.source,) :]
        return [Flow(self.source, end, (self.source, *between[: len(between) - (between[-1:] == (end,))], end))]


class Movement(Keys):
    waypoints: tuple[Annotated[Point, BeforeValidator(point)], ...] = Field(min_length=1)
    speed: float = Field(gt=0)
    """In lengths a second."""


Links = Annotated[tuple[Link, ...], BeforeValidator(_own_links)]
Names = Annotated[tuple[Name, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Flows = Annotated[tuple[FlowKeys, ...], BeforeValidator(_as_list), Field(min_length=1, max_length=100)]
