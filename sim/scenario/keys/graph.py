"""The tables inside `topology`: antennas, links, flows and movement."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    model_serializer,
    model_validator,
)

from protocols.contracts.use import WITH_RELAYS
from protocols.keys.table import Keys, Needs
from sim.scenario.reading.networks.links import LinkList, own_link
from sim.scenario.reading.quantities import gain_or_zero, point
from topologies.geometry import Point
from topologies.network import Flow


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
    if any({"from", "to"} & link.keys() for link in value):
        raise ValueError('a link serves both directions with the same values; give its ends as between = ["a", "b"]')
    if not all(isinstance(link.get("between"), list | tuple) and len(link["between"]) == 2 for link in value):
        return value
    links = LinkList()
    for link in value:
        a, b = link["between"]
        try:
            links.add(str(a), str(b), own_link(link))
        except ValueError as error:
            raise ValueError(f"the link between {a} and {b}: {error}") from None
    return links.as_keys()


Name = Annotated[str, AfterValidator(valid_name)]


_SPREADS_ITS_FADES = Needs(
    lambda use: (
        use.scheme.has_waveforms
        or use["channel.fading"] != "none"
        or len(use.network) > 2
        or use["topology.links"]
        or use["topology.flows"]
        or use["channel.estimation_error"]
    ),
    "with channel.fading; without it, the ideal code gets the same SNR from two antennas as from one",
)


class Antennas(Keys):
    """By role. Any further key is the name of one node."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[int, Field(ge=1, le=8, strict=True), BeforeValidator(_whole)]] = Field(
        init=False
    )

    source: Annotated[int, _SPREADS_ITS_FADES] = Field(
        1, ge=1, le=2, description="1, or 2 for Alamouti's code. A node's name may be a key too."
    )
    relay: Annotated[int, WITH_RELAYS] = Field(
        1, ge=1, le=8, description="1 to 8. A relay listens on all, and sends from one or two."
    )
    destination: int = Field(1, ge=1, le=8, description="1 to 8.")


class Link(Keys):
    between: tuple[Name, Name]
    gain: Annotated[float, PlainValidator(gain_or_zero)] | None = None
    """If it is not given, it comes from the positions. 0 removes the link."""
    fading: Literal["none", "rayleigh", "rician", "nakagami"] | None = None
    coherence: Literal["symbol", "block", "frame"] | None = None
    rician_k: float | None = Field(None, ge=0, le=1e9)
    nakagami_m: float | None = Field(None, ge=0.5, le=1e9)
    doppler_hz: float | None = Field(None, ge=0)

    @property
    def name(self) -> str:
        return " and ".join(self.between)


class FlowKeys(Keys):
    source: Name = Field(alias="from")
    to: Name
    route: tuple[Name, ...] | None = None
    """The nodes on its way, with or without its two ends."""

    @model_validator(mode="after")
    def _goes_somewhere(self) -> Self:
        route = self.as_flow().route or (self.source, self.to)
        if twice := [node for node in route if route.count(node) > 1]:
            raise ValueError(f"the flow from {self.source} to {self.to} passes {twice[0]} twice")
        return self

    @model_serializer
    def _as_given(self) -> dict[str, Any]:
        return {"from": self.source, "to": self.to} | ({} if self.route is None else {"route": self.route})

    def as_flow(self) -> Flow:
        if self.route is None:
            return Flow(self.source, self.to)
        between = self.route[self.route[:1] == (self.source,) :]
        return Flow(
            self.source, self.to, (self.source, *between[: len(between) - (between[-1:] == (self.to,))], self.to)
        )


class Movement(Keys):
    waypoints: tuple[Annotated[Point, BeforeValidator(point)], ...] = Field(min_length=1)
    speed: float = Field(gt=0)
    """In lengths a second."""


Links = Annotated[tuple[Link, ...], BeforeValidator(_own_links)]
Flows = Annotated[tuple[FlowKeys, ...], BeforeValidator(_as_list), Field(min_length=1, max_length=100)]
