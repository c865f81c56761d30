"""From places in any unit or system of coordinates to points on one plane."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from protocols.keys.units import METRES
from sim.scenario.reading.attributes import Amount, Notes, in_metres, listed
from topologies.earth import Geographic, east_and_north, from_web_mercator

Places: TypeAlias = Mapping[str, Mapping[str, Amount]]

# By EPSG code or PROJ text. Codes from 4000 to 4999 are in degrees, and those from 32601 are the zones of UTM.
_IN_DEGREES = re.compile(r"epsg\D{0,9}4\d{3}$|longlat|latlong|crs:?84|^wgs ?84$|^geogc|^geographic")
_WEB_MERCATOR = re.compile(r"epsg\D{0,9}(3857|900913)$|webmerc|pseudo.mercator")
_IN_METRES = re.compile(r"epsg\D{0,9}(32[67]\d\d|258\d\d|269[012]\d|27700)$|utm|units=m\b")
_IN_FEET = re.compile(r"units=(us-)?ft")
_FLAT_UP_TO_METRES = 1e6


class Plane(NamedTuple):
    points: dict[str, dict[str, float]]
    origin: Geographic | None
    """If the places were on the earth. The points are then metres east and north of it."""


def on_a_plane(
    places: Places, notes: Notes, crs: str = "", origin: Geographic | None = None, *, keeps_unit: bool = False
) -> Plane:
    """Lengths become metres, unless it `keeps_unit`. Raises `ValueError`."""
    crs = crs.lower().strip()
    places = {node: place for node, place in places.items() if place}
    has_angles = any({"latitude", "longitude"} & place.keys() for place in places.values())
    has_lengths = all({"x", "y"} <= place.keys() for place in places.values())
    if has_angles and has_lengths and (_IN_METRES.search(crs) or _is_a_map_in_metres(places)):
        notes.add("the positions come from x and y, so latitude and longitude are ignored")
    elif has_angles:
        if any({"x", "y"} & place.keys() for place in places.values()):
            notes.add("the positions come from latitude and longitude, so x and y are ignored")
        return _from_the_earth(places, ("latitude", "longitude"), origin, notes)
    elif _IN_DEGREES.search(crs) or any(place.get("x", (0, ""))[1] == "degrees" for place in places.values()):
        return _from_the_earth(places, ("y", "x"), origin, notes)
    elif _WEB_MERCATOR.search(crs):  # Its metres are true only at the equator.
        angles = {node: dict(place) | _unprojected(node, place) for node, place in places.items()}
        return _from_the_earth(angles, ("y", "x"), origin, notes)
    points = _lengths(places, notes, "ft" if _IN_FEET.search(crs) else "", keeps_unit=keeps_unit)
    if points and not (_IN_METRES.search(crs) or _IN_FEET.search(crs)):
        _doubt_the_system(points, crs, notes)
    return Plane(points, None)


def _is_a_map_in_metres(places: Places) -> bool:
    """Of places that have both. x and y may as well repeat the degrees, or be a layout for the screen."""
    first, last = (list(places.values())[index] for index in (0, -1))
    if not all({"latitude", "longitude"} <= place.keys() for place in (first, last)):
        return True
    ends = [Geographic(place["latitude"].number, place["longitude"].number) for place in (first, last)]
    on_the_map = math.hypot(*(first[axis].number - last[axis].number for axis in "xy"))
    is_a_copy = first["x"].number == ends[0].longitude
    return not is_a_copy and math.isclose(on_the_map, math.hypot(*east_and_north(*ends)), rel_tol=0.05)


def _lengths(places: Places, notes: Notes, unit: str, *, keeps_unit: bool) -> dict[str, dict[str, float]]:
    given = [(axis, place[axis].unit) for place in places.values() for axis in "xyz" if axis in place]
    units, bare = sorted({unit for _, unit in given if unit}), sorted({axis for axis, unit in given if not unit})
    if len(units) > 1 and (keeps_unit or bare):
        raise ValueError(f"its coordinates are in {' and '.join(units)}; give them all in one unit")
    if units and bare and not keeps_unit and METRES.get(units[0], 1) != 1:
        notes.add(f"where {listed(bare)} has no unit, it is read in {units[0]} like the other coordinates")
    unit = units[0] if units else unit
    points = {}
    for node, place in places.items():
        _check_pair(node, place, ("x", "y"))
        amounts = {axis: Amount(place[axis].number, place[axis].unit or unit) for axis in "xyz" if axis in place}
        metres = {axis: in_metres(amount, axis, notes) for axis, amount in amounts.items()}
        points[node] = {axis: amount.number for axis, amount in amounts.items()} if keeps_unit else metres
    return points


def _from_the_earth(places: Places, axes: tuple[str, str], origin: Geographic | None, notes: Notes) -> Plane:
    points = {}
    for node, place in places.items():
        _check_pair(node, place, axes)
        at = Geographic(*(place[axis].number for axis in axes))
        for axis in (axis for axis in axes if place[axis].unit not in ("", "degrees")):
            raise ValueError(f"{node}: its {axis} must be in degrees, not in {listed([place[axis].unit])}")
        if abs(at.latitude) > 90 or abs(at.longitude) > 360:
            raise ValueError(
                f"{node}: no place has the latitude {at.latitude:g} and the longitude {at.longitude:g}; give degrees,"
                " and see whether the two are swapped"
            )
        origin = origin or at
        east, north = east_and_north(at, origin)
        if math.hypot(east, north) > _FLAT_UP_TO_METRES:
            notes.add("its nodes are over 1,000 km apart, so distances on a flat map are only approximate")
        height = {"z": in_metres(place["z"], "the height", notes)} if "z" in place else {}
        points[node] = {"x": round(east, 3) + 0.0, "y": round(north, 3) + 0.0, **height}
    return Plane(points, origin)


def _unprojected(node: str, place: Mapping[str, Amount]) -> dict[str, Amount]:
    _check_pair(node, place, ("x", "y"))
    at = from_web_mercator(place["x"].number, place["y"].number)
    return {"x": Amount(at.longitude, "degrees"), "y": Amount(at.latitude, "degrees")}


def _check_pair(node: str, place: Mapping[str, Amount], axes: tuple[str, str]) -> None:
    # Nodes on a line need no y.
    if missing := [axis for axis in axes if axis not in place and (axes, axis) != (("x", "y"), "y")]:
        raise ValueError(f"{node} has {listed(place)}, but no {missing[0]}; give it both {axes[0]} and {axes[1]}")


def _doubt_the_system(points: Mapping[str, Mapping[str, float]], crs: str, notes: Notes) -> None:
    xs, ys = ([point.get(axis, 0.0) for point in points.values()] for axis in "xy")
    could_be_degrees = max(map(abs, xs + ys)) <= 180
    if crs and could_be_degrees:
        raise ValueError(f"its crs, {listed([crs])}, is not known; give latitude and longitude, or metres and no crs")
    if crs:
        notes.add(f"its crs, {listed([crs])}, is not known, so x and y are read as metres")
    elif (
        could_be_degrees
        and 0 < math.hypot(max(xs) - min(xs), max(ys) - min(ys)) < 0.5
        and math.hypot(xs[0], ys[0]) > 20
    ):
        notes.add("x and y look like degrees, but are read as lengths; for degrees, name them longitude and latitude")
