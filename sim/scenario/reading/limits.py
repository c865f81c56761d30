"""How large a network may be. Each check comes before the work that would grow with the input."""

import re
from collections.abc import Iterable, Mapping, Sized

from sim.basics.errors import InputError
from sim.scenario.reading.ends import ends_of

MAX_NODES = 500
MAX_LINKS = MAX_NODES**2
"""Room for every pair of nodes, in both directions."""
MAX_LINE = 100 * MAX_NODES
"""Room for three long coordinates of every node."""
MAX_WAYPOINTS = 10_000
MAX_ENTRIES = 20_000
"""Of keys and points in one scenario, its links apart."""

_TEXT_OR_REMARK = re.compile(r""""[^"\n]*"|'[^'\n]*'|#.*""")
_LISTED_POINT = re.compile(r"\[\s*[-+\d][^\[\],]*,[^\[\],]*(?:,[^\[\],]*){0,2}\]")
_BETWEEN = re.compile(r"""between["']?\s*=\s*\[\s*("[^"\n]*"|[^,]{1,99}),\s*("[^"\n]*"|[^,\]]{1,99})""", re.IGNORECASE)
_FROM_TO = re.compile(r"""from["']?\s*=\s*("[^"\n]*")[\s,]*["']?to["']?\s*=\s*("[^"\n]*")""", re.IGNORECASE)
_KEYS_OF_A_LINK = 8
_OF_NODES = f"a network has up to {MAX_NODES} nodes"


def check_nodes(names: Iterable[object], origin: str) -> None:
    """It stops at the first name too many."""
    seen = set()
    for name in names:
        seen.add(name)
        if len(seen) > MAX_NODES:
            raise InputError(f"{origin} has more nodes than the limit of {MAX_NODES}; give a part of the network")


def check_links(count: int, origin: str) -> None:
    if count > MAX_LINKS:
        raise InputError(
            f"{origin} has {count:,} links, and the limit is {MAX_LINKS:,}, among up to {MAX_NODES} nodes;"
            " give a part of the network"
        )


def check_markup(nodes: int, links: int, ends: Iterable[str], origin: str) -> None:
    """From a count of a file's tags. Nodes with no link are left out, so it may have more of those."""
    if nodes > MAX_ENTRIES:
        check_nodes(range(nodes), origin)
    check_links(links, origin)
    check_nodes(ends, origin)


def check_line(line: str, origin: str) -> None:
    """Of a table."""
    if len(line) > MAX_LINE:
        raise InputError(f"{origin} is longer than the limit of {MAX_LINE:,} characters; {_OF_NODES}")


def check_waypoints(count: int) -> None:
    if count > MAX_WAYPOINTS:
        raise InputError(
            f"topology.movement: it has {count:,} waypoints, and the limit is {MAX_WAYPOINTS:,}; keep fewer of them"
        )


def check_size(value: Sized, key: str) -> None:
    """Of a table or a list that stands at `key` in a scenario."""
    if len(value) <= MAX_NODES // 2:
        return
    if key == "topology.links" and isinstance(value, list | tuple):
        check_links(len(value), key)
        check_nodes((node for link in value if isinstance(link, Mapping) for node in ends_of(link)), key)
    elif key.startswith("topology.movement.") and key.endswith(".waypoints"):
        check_waypoints(len(value))
    elif len(value) > MAX_ENTRIES and (isinstance(value, Mapping) or key.startswith("topology.")):
        raise InputError(
            f"{key or 'the scenario'} has {len(value):,} entries, and the limit is {MAX_ENTRIES:,}; {_OF_NODES}"
        )


def check_toml(text: str, origin: str) -> None:
    """Counting takes a small part of the time that parsing would."""
    if len(text) < 100_000:
        return
    without_remarks = re.sub(r"(?m)^[ \t]*#.*", "", text)
    both_ways = _BETWEEN.findall(without_remarks)
    pairs = both_ways + _FROM_TO.findall(without_remarks)
    check_nodes((name.strip().strip("\"'") for pair in pairs for name in pair), origin)
    bare = _TEXT_OR_REMARK.sub("", text)
    keys = max(bare.count("=") - _KEYS_OF_A_LINK * len(pairs), 0)
    points = len(_LISTED_POINT.findall(bare)) - len(both_ways)
    # A point may be written as three keys, for x, y and z.
    if max(points, keys // 3) > MAX_ENTRIES:
        raise InputError(
            f"{origin} has more keys or points than the limit of {MAX_ENTRIES:,}; {_OF_NODES} and"
            f" {MAX_WAYPOINTS:,} waypoints"
        )
