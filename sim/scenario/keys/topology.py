"""The `topology` table."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import partial
from itertools import accumulate, pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from protocols.channels.classical import CLASSICAL
from protocols.contracts.gauge import OF_SECRECY
from protocols.contracts.use import Use
from protocols.keys.needs import WITH_RELAYS, Needs, when
from protocols.keys.table import Keys
from sim.basics.errors import did_you_mean
from sim.scenario.keys.graph import MAX_ELEMENTS, Antennas, Flows, Links, Movement, Name, Names, Surface, valid_name
from sim.scenario.reading.limits import MAX_NODES, check_nodes
from sim.scenario.reading.quantities import FiniteGain, Gains, as_coordinates, point, power
from topologies.geometry import Point
from topologies.network import DESTINATION, EAVESDROPPER, INTERFERER, SOURCE, SURFACE, Flow, outsiders_of, relay_names

MAX_RELAYS = 16
"""Of the kind that stand in parallel between one source and one destination."""
EVERY_RELAY = "relay"
PARALLEL_NODES = (SOURCE, EVERY_RELAY, *relay_names(MAX_RELAYS), DESTINATION)


def position_table(value: Any) -> dict[str, Any]:
    """Positions by node, each as `{x, y}`, from any of the ways to write them."""
    if isinstance(value, list | tuple) and len(value) >= 2:
        value = dict(zip((SOURCE, *relay_names(len(value) - 2), DESTINATION), value, strict=True))
    if not isinstance(value, Mapping):
        raise ValueError("give a table such as { source = [0, 0], relay1 = [0.3, 0.2], destination = [1, 0] }")
    check_nodes(value, "it")
    return {node: as_coordinates(at) for node, at in value.items()}


def _positions(value: Any) -> dict[str, Point]:
    positions = {valid_name(node): point(at, node) for node, at in position_table(value).items()}
    if strangers := [node for node in positions if node not in PARALLEL_NODES]:
        for node in (node for node in strangers if not node.startswith(PARALLEL_NODES)):
            if get_close_matches(node, PARALLEL_NODES, cutoff=0.8):
                raise ValueError(f"there is no node {node}.{did_you_mean(node, PARALLEL_NODES)}")
        return positions
    return dict(sorted(positions.items(), key=lambda item: PARALLEL_NODES.index(item[0])))


def _powers(value: Any) -> dict[str, float | str]:
    if not isinstance(value, Mapping):
        raise ValueError('give a table by node, such as { source = 1, relay = "-3 dB" }')
    return {node: power(each) for node, each in sorted(value.items())}


def _has(use: Use, attribute: str) -> bool:
    return bool(use.network.graph.get(attribute))


def _has_a_choice_of_distances(use: Use) -> bool:
    if use["budget.path_loss"]:
        return use["budget.path_loss"] == "log-distance"
    in_use = use.relays_cross and use["topology.inter_relay_interference"] and use["topology.g_rr"] is None
    return (
        len(use.network) > 2
        and (_has(use, "has_distances") or in_use)
        and bool(use.relays or len(use.scheme.routes) > 1 or outsiders_of(use.network))
    )


Positions = Annotated[dict[str, Point], PlainValidator(_positions), PlainSerializer(dict)]
_PARALLEL = Needs(
    lambda use: not _has(use, "is_any_graph"), "for parallel relays; here the links or the positions give the network"
)
_COUNTED = Needs(
    lambda use: use["topology.layout"] not in (None, "poisson") or not _has(use, "is_any_graph"),
    "for parallel relays, or a topology.layout other than poisson; links and positions name their own nodes",
)
_CROSSING = Needs(
    lambda use: use.relays_cross and not use.scheme.setting.protocol.links_relays,
    "where a relay listens while another sends, as with protocol.name = successive and 2 or more frames",
)
_INTERFERING = Needs(
    lambda use: use["topology.inter_relay_interference"], "with topology.inter_relay_interference = true"
)
_HEARD = Needs(
    lambda use: use.relays_listen or not use.relays, "with a relay that listens, and scheme.relaying = perfect need not"
)
_FROM_DISTANCES = Needs(
    _has_a_choice_of_distances,
    "where a relay's gain comes from a distance: with topology.positions, with interference and no topology.g_rr, or"
    " with budget.path_loss = log-distance",
)
_PLACED = Needs(
    lambda use: (
        _has(use, "is_any_graph")
        or _has(use, "moves")
        or use["budget.path_loss"]
        or use.relays
        or outsiders_of(use.network)
        or any(fading.law not in (*CLASSICAL, "trace") for fading in use.fadings)  # It may ask for the places.
    ),
    WITH_RELAYS.remedy,
)
_FOR_SECRECY = Needs(
    lambda use: OF_SECRECY.intersection(use["measures"] or ()),
    "with secrecy_rate or secrecy_outage in measures",
)
_POISSON = when("topology.layout", "poisson")
_DIRECT = Needs(
    lambda use: (
        use["scheme.name"] not in ("disc", "ir-stc")
        and use["topology.links"] is None
        and use.scheme.setting.protocol.uses_direct_link
    ),
    "for a direct link of its own gain, which disc, ir-stc, max-link, two-way and topology.links lack",
)
_DUPLEX = Needs(
    lambda use: use.scheme.setting.protocol.is_full_duplex and use["frames"] > 1 and use.relays_listen,
    "with protocol.name = full-duplex and 2 or more frames",
)
_GRAPH_OF_DISTANCES = Needs(
    partial(_has, attribute="has_distances"), "for links whose gains come from topology.positions or topology.layout"
)


class Topology(Keys):
    relays: Annotated[int, _COUNTED] = Field(
        0, ge=0, le=MAX_NODES - 2, description=f"How many relays: up to {MAX_RELAYS}, or more in a layout."
    )
    g_sd: Annotated[FiniteGain, _DIRECT] = Field(
        1.0, description="The direct link's gain; 0 removes it. snr_db and the other gains do not change with it."
    )
    g_sr: Annotated[Gains | None, WITH_RELAYS, _HEARD] = Field(
        None, description='Source-relay gain: linear, "9 dB" or inf; one value, or one for each relay.'
    )
    g_rd: Annotated[Gains | None, WITH_RELAYS] = Field(None, description="Relay-destination gain, in the same forms.")
    g_rr: Annotated[FiniteGain | None, _PARALLEL, _CROSSING, _INTERFERING] = Field(
        None, description="Gain between relays. If it is not given, it comes from the geometry."
    )
    g_loop: Annotated[FiniteGain, _DUPLEX] = Field(
        0.0, description="What is left of a full-duplex relay's own signal at its receiver, as a gain."
    )
    path_loss_exponent: Annotated[float, _FROM_DISTANCES] = Field(
        2.0, ge=0.5, le=10, description="α in G_ab = (d_sd / d_ab)^α."
    )
    inter_relay_interference: Annotated[bool, _PARALLEL, _CROSSING] = Field(
        False, description="Whether a listening relay also hears a sending one."
    )
    positions: Annotated[Positions | None, _PLACED] = Field(
        None,
        description="[x, y] or [x, y, z] by node, in place of g_sr and g_rd. source and destination default to [0, 0]"
        " and [1, 0]; `relay` places relay1 there and relay2 at its mirror image, or more on a circle around the line."
        " With names of your own, all nodes hear each other.",
    )
    power: Annotated[dict[str, float | str], PlainValidator(_powers), PlainSerializer(dict)] | None = Field(
        None,
        description='Transmit power by node, in units of P₀, such as { source = 1.5, relay = "-3 dB" }; else 1. With a'
        ' budget, also "10 dBm".',
    )
    links: Links | None = Field(
        None,
        description='Any graph, as [{ between = ["a", "b"], gain = "9 dB" }, …], or the name of a GraphML, GML or'
        ' edge-list file. With from = "a", to = "b" a link serves one direction. It may have gain_db or loss_db in'
        " place of gain, and its own fading keys. Only these links exist.",
    )
    flows: Flows | None = Field(
        None,
        description='[{ from = "a", to = "b" }, …], each perhaps with a route; else source to destination. With a list'
        " as `to`, each frame is for all of those.",
    )
    interferers: Names | None = Field(
        None, description="Nodes that always send Gaussian noise. Give each a position or links, and perhaps a power."
    )
    eavesdroppers: Annotated[Names | None, _FOR_SECRECY] = Field(
        None, description="Nodes that only listen, and combine all that they hear. Give each a position or links."
    )
    surfaces: dict[Name, Surface] | None = Field(
        None,
        description="Reflecting surfaces by node, such as { wall = { elements = 100, phase_bits = 2 } }, with up to"
        f" {MAX_ELEMENTS:,} elements. Without phase_bits, they take any phase. Give each surface a position, or links"
        " with the gains of one element.",
    )
    layout: Annotated[Literal["line", "grid", "random", "poisson"] | None, WITH_RELAYS] = Field(
        None,
        description="Places the relays between source and destination: line, grid or random. Or poisson, which draws"
        " their number and their places anew for each trial.",
    )
    columns: Annotated[int | None, when("topology.layout", "grid")] = Field(
        None, ge=2, description="Of the grid, whose corners are the two ends. If not given, it is square."
    )
    layout_seed: Annotated[int, when("topology.layout", "random")] = Field(0, ge=0, description="For random.")
    density: Annotated[float | None, _POISSON] = Field(
        None, ge=0, description="For poisson: the mean number of relays on a unit of area."
    )
    radius: Annotated[float | None, _POISSON] = Field(
        None, gt=0, description="For poisson: that of their disc, about the middle between source and destination."
    )
    reach: Annotated[float | None, _GRAPH_OF_DISTANCES] = Field(
        None, gt=0, description="Nodes that are further apart than this have no link."
    )
    movement: Annotated[dict[Name, Movement] | None, _GRAPH_OF_DISTANCES] = Field(
        None,
        description="By node, such as { relay1 = { waypoints = [[0.9, 0.2]], speed = 5 } }. It starts at its position,"
        " and the speed is in lengths a second.",
    )
    antennas: Antennas = Antennas()

    @property
    def is_any_graph(self) -> bool:
        """If not, it is one source, its parallel relays and one destination."""
        return bool(self.links is not None or self.layout or set(self.placed or ()) - set(PARALLEL_NODES))

    @property
    def outsiders(self) -> dict[str, str]:
        """The interferers, the eavesdroppers and the surfaces, with their roles."""
        return {node: role for role, nodes in self.outsiders_by_role.items() for node in nodes}

    @property
    def outsiders_by_role(self) -> dict[str, Collection[str]]:
        return {
            INTERFERER: self.interferers or (),
            EAVESDROPPER: self.eavesdroppers or (),
            SURFACE: self.surfaces or (),
        }

    @property
    def placed(self) -> dict[str, Point] | None:
        """The positions, less those of the outsiders. Those can stand beside any network."""
        if not (outsiders := self.outsiders) or self.positions is None:
            return self.positions
        return {node: at for node, at in self.positions.items() if node not in outsiders} or None

    @property
    def placed_outsiders(self) -> dict[str, Point]:
        outsiders = self.outsiders
        return {node: at for node, at in (self.positions or {}).items() if node in outsiders}

    @property
    def each_flow(self) -> tuple[Flow, ...]:
        return tuple(flow for own in self.flows for flow in own.as_flows()) if self.flows else (Flow(),)

    @property
    def multicast(self) -> tuple[range, ...]:
        """The places in `each_flow` of those that carry the same frames."""
        borders = accumulate((len(flow.destinations) for flow in self.flows or ()), initial=0)
        return tuple(range(first, last) for first, last in pairwise(borders) if last - first > 1)
