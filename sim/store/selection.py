"""Choosing results, from a store or a list, for a picture or a table."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from protocols.keys.units import in_own_unit
from sim.basics.errors import InputError, did_you_mean, warn
from sim.basics.naming import LEVELS, dotted, value_text
from sim.runs.model_version import model_version
from sim.scenario.plugins.registry import parts_in
from sim.scenario.reading.ends import END_KEYS, ends_of, is_one_way
from sim.scenario.reading.networks.links import key_named
from sim.scenario.reading.spelling import canonical
from sim.scenario.scenario import Scenario
from sim.store.points import SweepPoint, ThresholdPoint
from sim.store.store import read_store

Point = SweepPoint | ThresholdPoint
Results = str | os.PathLike[str] | Iterable[Point]

_GRAPH_FILES = "topology.links", "topology.file", "topology.graph"
_PACKED_FILES = "scheme.matrix", "channel.file"


def select(results: Results, where: Mapping[str, Any] | None, kind: str | None) -> list[Point]:
    """The points of one kind whose keys have the values in `where`."""
    points = select_any(results, where, kind)
    if len({type(point) for point in points}) > 1:
        raise InputError("there are both sweep points and thresholds; choose with --kind sweep or --kind threshold")
    return points


def select_any(results: Results, where: Mapping[str, Any] | None, kind: str | None = None) -> list[Point]:
    points = read_store(results) if isinstance(results, str | os.PathLike) else list(results)
    if kind not in (None, "sweep", "threshold"):
        raise InputError(f"--kind is sweep or threshold, not {kind}")
    if kind:
        points = [point for point in points if isinstance(point, SweepPoint) == (kind == "sweep")]
    if not points:
        raise InputError(f"there are no {kind or 'sweep or threshold'} results to show")
    arguments = {name for point in points if point.function for name in point.params}
    of_keys = canonical({key: value for key, value in (where or {}).items() if key not in arguments})
    for key, value in (of_keys | {key: value for key, value in (where or {}).items() if key in arguments}).items():
        points = _with_value(points, key, in_own_unit(key, value))
    if len({point.model_version.partition("+")[0] for point in points}) > 1 or _mixes_edits(points):
        current = ", ".join(sorted({point.model_version for point in points if is_current(point)})) or "not among them"
        warn(
            "these results come from different versions of the simulator or of your own code; the current model_version"
            f" is {current}. --set model_version=current keeps only those"
        )
    return points


def is_current(point: Point) -> bool:
    return point.model_version == model_version(point.scenario)


def points_along_the_snr(store: str | os.PathLike[str], scenario: Scenario) -> list[SweepPoint]:
    """A store's points of this scenario, at any SNR."""

    def is_same(keys: dict[str, Any]) -> bool:
        # Loading fills in the keys that an older release did not have.
        same_scheme = keys["scheme"]["name"] == scenario.scheme.name
        return same_scheme and Scenario.load(keys, {"snr_db": 0}) == scenario.replace({"snr_db": 0})

    points = [point for point in read_store(store) if isinstance(point, SweepPoint)]
    if same := [point for point in points if point.scenario and is_same(point.scenario)]:
        return same
    raise InputError(f"{store} has no sweep points of this scenario; --set each key as the sweep had it")


def keys_of(point: Point) -> dict[str, Any]:
    """Every dotted key that describes a point: its scenario's, its varied ones, and its target or SNR."""
    keys = dict(flattened(point.scenario or {}, point.params))
    for key in _PACKED_FILES if point.scenario else ():
        if key in point.params:
            keys[f"{key}.content"] = keys.get(key)
    keys |= {"sampling": point.sampling, "model_version": point.model_version}
    if isinstance(point, ThresholdPoint):
        keys = {key: value for key, value in keys.items() if key not in LEVELS}
        keys[point.metric] = point.target
    return keys | point.params


def described_together(points: Sequence[Point]) -> list[dict[str, Any]]:
    """The keys of each. A varied file goes by its name, and by only those of its keys that an edit has changed."""
    described = _without_what_functions_set(points, list(map(keys_of, points)))
    contents = [_from_files(point, keys) for point, keys in zip(points, described, strict=True)]
    first_seen: dict[str, dict[str, Any]] = {}
    edited: set[str] = set()
    for point, content in zip(points, contents, strict=True):
        if point.scenario:
            files = repr([point.params.get(key) for key in (*_GRAPH_FILES, *_PACKED_FILES)])
            first = first_seen.setdefault(files, content)
            edited.update(key for key in first | content if first.get(key) != content.get(key))
    return [
        {key: value for key, value in keys.items() if key in edited or key not in content}
        for keys, content in zip(described, contents, strict=True)
    ]


def _without_what_functions_set(points: Sequence[Point], described: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Their arguments stand for those keys. Where that leaves the points of two functions alike, their names tell."""
    first_of: dict[tuple[object, ...], dict[str, Any]] = {}
    derived: set[str] = set()
    for point, keys in zip(points, described, strict=True):
        if point.function and point.scenario:
            first = first_of.setdefault((point.function, *point.params), keys)
            if any(keys[name] != first[name] for name in point.params):
                derived.update(key for key in first | keys if first.get(key) != keys.get(key))
    derived -= {"seed", "sampling", "model_version", *(p.metric for p in points if isinstance(p, ThresholdPoint))}
    kept = [
        {key: value for key, value in keys.items() if not point.function or key in point.params or key not in derived}
        for point, keys in zip(points, described, strict=True)
    ]
    functions: dict[str, set[str | None]] = defaultdict(set)
    for point, keys in zip(points, kept, strict=True):
        if point.function and point.scenario:
            functions[repr({key: value for key, value in keys.items() if key not in point.params})].add(point.function)
    if all(len(alike) == 1 for alike in functions.values()):
        return kept
    return [keys | {"function": point.function} for point, keys in zip(points, kept, strict=True)]


def _from_files(point: Point, keys: dict[str, Any]) -> dict[str, Any]:
    """The keys whose values a varied file gave."""
    is_graph_varied = any(key in point.params for key in _GRAPH_FILES)
    contents = tuple(f"{key}.content" for key in _PACKED_FILES)
    starts = (*contents, "topology.links.") if is_graph_varied else contents
    return {key: value for key, value in keys.items() if key.startswith(starts) and key not in point.params}


def telling_keys(points: Sequence[Point], *, fewest: bool = False) -> dict[str, list[Any]]:
    """The varied keys and those in which the points differ, with their values; or just enough to tell them apart."""
    described = described_together(points)
    possible = [keys for point, keys in zip(points, described, strict=True) if point.scenario]
    chosen = list({key: None for point in points for key in point.params})

    def kinds(*names: str) -> int:
        return len({tuple(str(keys.get(name)) for name in names) for keys in possible})

    for key in dict.fromkeys(["scheme.name", "protocol.name", *(key for keys in possible for key in keys)]):
        if key not in chosen and kinds(key) > 1 and (not fewest or kinds(*chosen, key) > kinds(*chosen)):
            chosen.append(key)
    return {key: [keys.get(key) for keys in described] for key in chosen}


def _mixes_edits(points: list[Point]) -> bool:
    versions = {(parts_in(point.scenario), point.model_version) for point in points if point.scenario}
    return len(versions) > len(dict(versions))


def _with_value(points: list[Point], key: str, value: Any) -> list[Point]:
    if (key, value) == ("model_version", "current"):
        if current := list(filter(is_current, points)):
            return current
        raise InputError("no result is of the current model_version; a scheme of your own needs its --plugin FILE")
    described = [(point, keys_of(point)) for point in points]
    if not any(key in keys for _, keys in described):
        raise InputError(f"{key}: these results have no such key.{did_you_mean(key, described[0][1])}")
    matching = [point for point, keys in described if _is_meant(key, keys.get(key), value)]
    if not matching:
        values = dict.fromkeys(_as_listed(keys[key]) for _, keys in described if key in keys)
        raise InputError(f"no result has {key} = {value}; there are {', '.join(list(values)[:12])}")
    return matching


def _is_meant(key: str, own: Any, asked: Any) -> bool:
    return own == asked or str(asked) in (str(canonical(own, key)), _as_listed(own))


def _as_listed(value: Any) -> str:
    """A long matrix goes by its size and checksum, as in a legend."""
    return value_text(value) if isinstance(value, str) else str(value)


def flattened(scenario: Mapping[str, Any], varied: Collection[str] = ()) -> Iterator[tuple[str, Any]]:
    """Each coordinate and each link's gain is a key. A link's ends are in the order in which it was `varied`."""
    for key, value in dotted(scenario).items():
        if key.startswith("topology.positions."):
            yield from ((f"{key}.{axis}", number) for axis, number in zip("xyz", value, strict=False))
        elif key == "topology.links":
            for link in value:
                yield from _of_a_link(link, varied)
        else:
            yield key, value


def _of_a_link(link: Mapping[str, Any], varied: Collection[str]) -> Iterator[tuple[str, Any]]:
    a, b = ends_of(link)
    ends = f"topology.links.{a}.{b}."
    turned = ends if is_one_way(link) else f"topology.links.{b}.{a}."
    if link.keys() <= set(END_KEYS):
        yield ends + "listed", True
    # A gain that was varied as loss_db is told by that key alone.
    keys = (each.removeprefix(start) for each in varied for start in (ends, turned) if start in each)
    renamed = {key_named(name) for name in keys if name not in link}
    for name in sorted(link.keys() - {*END_KEYS, *renamed}):
        yield (turned if turned + name in varied else ends) + name, link[name]
