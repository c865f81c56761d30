"""Every node's position, from those that are given and from the layout."""

from sim.scenario.keys.topology import EVERY_RELAY, Topology
from topologies import layouts
from topologies.geometry import Point, around, distance
from topologies.network import DESTINATION, SOURCE, check_apart, relay_names
from topologies.path_loss import Relative
from topologies.scatter import Disc

MOST_ON_AVERAGE = 100


def positions_of(keys: Topology, *, is_in_metres: bool) -> dict[str, Point]:
    """Without interferers, eavesdroppers and surfaces, and without relays that are placed for each trial."""
    given = dict(keys.placed or {})
    if keys.links is not None and keys.layout:
        raise ValueError("topology.layout: give either a layout or topology.links, not both")
    if keys.is_any_graph and not keys.layout and (keys.links is not None or keys.flows):
        return given
    if is_in_metres and DESTINATION not in given and (keys.layout or not keys.is_any_graph):
        raise ValueError("budget: it needs distances; give topology.positions.destination in metres, as [500, 0]")
    ends = {SOURCE: given.get(SOURCE, (0.0, 0.0)), DESTINATION: given.get(DESTINATION, (1.0, 0.0))}
    if keys.is_any_graph and not keys.layout:
        # Unless a node has one of the two names, the user has forgotten to say who sends to whom.
        return ends | given if ends.keys() & given.keys() or (not is_in_metres and len(given) < 2) else given
    if keys.layout == "poisson":
        for node in given.keys() - ends.keys():
            raise ValueError(f"topology.positions.{node}: poisson places the relays; keep the other nodes")
        return ends
    relays = relay_names(keys.relays)
    if relays and (extra := [node for node in given if node not in (SOURCE, EVERY_RELAY, *relays, DESTINATION)]):
        raise ValueError(f"topology.positions: {extra[0]} is placed, but topology.relays is {keys.relays}")
    places = _laid_out(keys, *ends.values()) if keys.layout else _beside_the_line(given, relays, *ends.values())
    placed = {relay: given.get(relay, places.get(relay)) for relay in relays}
    return {SOURCE: ends[SOURCE]} | {relay: at for relay, at in placed.items() if at} | {DESTINATION: ends[DESTINATION]}


def disc_of(keys: Topology, ends: dict[str, Point]) -> Disc:
    if keys.density is None or keys.radius is None:
        raise ValueError("topology.layout: poisson needs topology.density and topology.radius")
    (centre,) = layouts.line(ends[SOURCE], ends[DESTINATION], 1)
    disc = Disc(centre, keys.radius, keys.density)
    if disc.mean_count > MOST_ON_AVERAGE:
        raise ValueError(
            f"topology.density: with this topology.radius it gives {disc.mean_count:,.0f} relays on average, and the"
            f" limit is {MOST_ON_AVERAGE}; lower one of them"
        )
    return disc


def gains_of_the_relays(keys: Topology) -> dict[str, list[float] | None]:
    """`g_sr` and `g_rd` of parallel relays that have positions."""
    positions = positions_of(keys, is_in_metres=False)
    check_apart(positions, 1.0)
    law = Relative(distance(positions[SOURCE], positions[DESTINATION]), keys.path_loss_exponent)
    relays = [positions[relay] for relay in relay_names(keys.relays)]
    ends = {"g_sr": positions[SOURCE], "g_rd": positions[DESTINATION]}
    return {key: [law(relay, end) for relay in relays] or None for key, end in ends.items()}


def _laid_out(keys: Topology, source: Point, destination: Point) -> dict[str, Point]:
    if EVERY_RELAY in (keys.positions or {}):
        raise ValueError("topology.positions.relay: the layout places the relays; move one of them by its own name")
    if keys.layout == "grid":
        places = layouts.grid(source, destination, keys.relays, keys.columns)
    elif keys.layout == "random":
        places = layouts.dropped(source, destination, keys.relays, keys.layout_seed)
    else:
        places = layouts.line(source, destination, keys.relays)
    return dict(zip(relay_names(keys.relays), places, strict=True))


def _beside_the_line(given: dict[str, Point], relays: tuple[str, ...], a: Point, b: Point) -> dict[str, Point]:
    if not (unplaced := [relay for relay in relays if relay not in given]):
        return {}
    if EVERY_RELAY not in given:
        raise ValueError(f"topology.positions: {unplaced[0]} has no position; give it one, or give one to `relay`")
    point = given[EVERY_RELAY]
    if not distance(a, b):
        return dict.fromkeys(unplaced, point)
    sides = around(point, a, b, 2)
    if len(point) > 2:  # The image of a drone flies as high as it does.
        sides[1] = (*around(point[:2], a[:2], b[:2], 2)[1], point[2]) if distance(a[:2], b[:2]) else point
    places = [sides[relays.index(relay) % 2] for relay in unplaced]
    return dict(
        zip(unplaced, around(point, a, b, len(places)) if len(set(places)) < len(places) else places, strict=True)
    )
