"""The delimiter and the columns of an edge list, from its first lines."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from sim.basics.errors import InputError
from sim.scenario.reading.attributes import Notes, amount_in, listed, meaning_of, unit_named
from sim.scenario.reading.cells import MOST_TITLE_ROWS, Row, is_number, readings, with_decimal_point
from sim.scenario.reading.networks.links import key_named

_ENDS = (
    ("from", "source", "src", "start", "tx", "transmitter", "sender", "origin", "tail", "1", "u", "a", "i"),
    ("to", "target", "dst", "destination", "dest", "end", "rx", "receiver", "sink", "head", "2", "v", "b", "j"),
)
_OF_A_NODE = r"endnodes|nodes?|vertex|site|station|name|id$|^id|^[nv](?=[12]$)"
_COULD_BE_A_NODE = re.compile(r"source|destination|dest|src|dst|start|end|sink|sender|receiver|[tr]x|[nv]?\d|[a-z]")
_SAYS_DECIBELS = re.compile(r"(?<![\d\s])\s*(?<![a-z])(dbm?|decibels?)\b|(?<=[a-z]{2})db\b")
_SAYS_LOSS = re.compile(r"path.?loss(?!.exp)|losses|attenuation|^\W*loss|loss\W*$|loss\W*(in )?_?db")
_SAYS_SOMETHING_ELSE = re.compile(r"(?<![a-z])(loss|snr|sinr|rssi|distances?|lengths?|costs?|k?m|met(re|er)s)(?![a-z])")
_ADVICE = "a header such as from,to,gain_db, with gain for a ratio or loss_db for a loss"


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: Sequence[str]
    ends: tuple[int, int]
    start: int = 0
    """How many lines come before the links."""
    header: Sequence[str] = ()
    """As it stands in the file, if there is one."""
    titles: int = 0
    """How many lines come before the header."""

    def without_remark(self, row: Row) -> tuple[Row, str]:
        """The cells of a link, and the remark after them."""
        return row.cut(max(self.ends), len(self.names), is_spaced=self.delimiter == " ")


def layout_of(lines: Sequence[str], notes: Notes) -> Layout:
    tables = readings(lines, notes.origin)
    if any(map(_is_a_square_of_nodes, tables.values())):
        raise InputError(f"{notes.origin}: it is a matrix of nodes by nodes. Give a row for each link, under {_ADVICE}")
    headed = [layout for delimiter in tables for layout in _headed(delimiter, tables)]
    # A header that names the two ends beats one that only looks like a header.
    for layout in sorted(headed, key=lambda layout: _named_ends(layout.names) is None):
        ends = " and ".join(listed([layout.names[end]]) for end in layout.ends)
        if _named_ends(layout.names) is None:
            notes.add(f"its columns {ends} are read as the two ends of a link; name them from and to to be sure")
        elif _could_be_a_link(layout.names):
            notes.add(f"the row with {ends} is read as the header, and not as a link")
        for row in tables[layout.delimiter]:
            if row.line <= layout.titles and _looks_like_a_link(row):
                notes.add(f"line {row.line} stands above the header, so it is read as a title and not as a link")
        return layout
    return _without_header(tables, notes)


def check_remarks(remarks: Iterable[tuple[int, str]], notes: Notes, *, is_bare: bool, has_header: bool) -> None:
    """Numbers that are about to be read as gains must not be something else, by the file's own words."""
    for line, remark in remarks:
        text, shown = remark[:500].lower(), f"line {line} says {remark.strip()[:80]!r}"
        says_decibels = is_bare and _SAYS_DECIBELS.search(text)
        says_loss = not has_header and _SAYS_LOSS.search(text)
        if "linear" not in text and (says_decibels or (says_loss and "gain" not in text)):
            kind = "linear gains" if is_bare else "gains"
            raise InputError(f"{notes.origin}: {shown}, but its numbers would be read as {kind}. Give it {_ADVICE}")
        if says_decibels or says_loss or (not has_header and _SAYS_SOMETHING_ELSE.search(text)):
            notes.add(f"{shown}, but its numbers are read as gains, and linear unless they say dB")
            return


def _is_a_square_of_nodes(rows: Sequence[Row]) -> bool:
    """The names of its columns are those of its rows."""
    names = [row.cells[0] for row in rows[1:]]
    return len(names) > 1 and rows[0].cells[0] == "" and rows[0].cells[1 : len(names) + 1] == names


def _headed(delimiter: str, tables: dict[str, list[Row]]) -> Iterator[Layout]:
    rows, has_seen_a_link = tables[delimiter], False
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        below = [later for later in rows[index + 1 :] if not later.is_remark and later.cells != row.cells]
        if not below or len(below[0].cells) < 2:
            continue
        # numpy writes the header as it was typed, whatever the delimiter of the rows.
        others = [each for table in tables.values() for each in table if each.line == row.line and row.is_remark]
        for names in (_joined(_without_caption(each), below[0]) for each in (row, *others)):
            if delimiter != " " and row.cells[0] == "#" and len(row.cells) == len(below[0].cells) == len(names) + 1:
                names.insert(0, "")  # That # heads a column of row numbers.
            ends = _ends_in(names, below, is_remark=row.is_remark)
            if ends is not None and (not has_seen_a_link or _named_ends(names)):
                start = row.line
                if _is_a_row_of_units(below[0], ends):
                    names, start = _with_units(names, below[0]), below[0].line
                yield Layout(delimiter, names, ends, start, row.cells, row.line - 1)
                return
        has_seen_a_link = has_seen_a_link or _looks_like_a_link(row)


def _without_caption(row: Row) -> list[str]:
    """As in "# columns: from to gain"."""
    if not row.is_remark or not (cells := row.unmarked) or ":" not in cells[0]:
        return row.unmarked
    rest = cells[0].partition(":")[2].strip()
    return [rest, *cells[1:]] if rest else cells[1:]


def _joined(names: list[str], first_row: Row) -> list[str]:
    """Where spaces part the cells, they also part "path loss (dB)"."""
    joined: list[str] = []
    for name in names:
        whole = f"{joined[-1]} {name}" if len(joined) > 2 else ""
        is_unit = whole and name and (name[0] in "([" or unit_named(name)) and len(names) > len(first_row.cells)
        is_a_part = whole and name and len(names) > len(first_row.cells) and not meaning_of(joined[-1], "link")
        if is_unit or (is_a_part and meaning_of(whole, "link")) or (whole and name.lower() == "in"):
            joined[-1] = whole
        else:
            joined.append(name)
    return joined


def _ends_in(names: Sequence[str], below: Sequence[Row], *, is_remark: bool) -> tuple[int, int] | None:
    """The columns of the two ends, if these names are a header."""
    if len(names) < 2 or any(_is_a_value(name) for name in names):
        return None
    width, first = len(below[0].cells), 0 if names[0] else 1
    values = [column for column, name in enumerate(names) if meaning_of(name, "link")]
    if ends := _named_ends(names):
        if _could_be_a_link(names) and not is_remark:
            is_linked_again = any(cell in names for row in below for cell in row.cells)
            return None if is_linked_again or len(below) == 1 else ends
        # A remark such as "links from here to there" has those words too.
        is_prose = not values and (len(names) != width or max(ends) > first + 1) and (is_remark or len(names) > width)
        is_shifted = is_remark and len(names) != width and max(ends) > 1
        return None if is_prose or is_shifted else ends
    if len(names) < first + 3 or len(names) != width or not all(names[first : first + 2]):
        return None
    has_numbers = any(map(_is_a_value, below[0].cells[first + 2 :])) or _is_a_row_of_units(below[0], (first, first + 1))
    if has_numbers and min(values, default=width) > first + 1 and (values or not is_remark):
        is_a_link = any(row.cell(end) in names for row in below for end in (first, first + 1))
        return None if is_a_link and not values else (first, first + 1)
    return None


def _named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    words = [re.sub(_OF_A_NODE, "", re.sub(r"[\W_]", "", name.lower())) for name in names]
    a, b = (next((words.index(word) for word in known if word in words), None) for known in _ENDS)
    return None if a is None or b is None else (a, b)


def _could_be_a_link(names: Sequence[str]) -> bool:
    return len(names) == 2 and all(_COULD_BE_A_NODE.fullmatch(name.lower()) for name in names)


def _is_a_value(cell: str) -> bool:
    return amount_in(with_decimal_point(cell)) is not None


def _looks_like_a_link(row: Row) -> bool:
    return not row.is_remark and len(row.cells) == 3 and all(row.cells) and _is_a_value(row.cells[2])


def _is_a_row_of_units(row: Row, ends: tuple[int, int]) -> bool:
    units = [unit_named(cell) for column, cell in enumerate(row.cells) if column not in ends]
    return any(units) and None not in units


def _with_units(names: Sequence[str], units: Row) -> list[str]:
    return [
        f"{name} ({unit})" if meaning_of(name, "link") and (unit := unit_named(units.cell(column))) else name
        for column, name in enumerate(names)
    ]


def _without_header(tables: dict[str, list[Row]], notes: Notes) -> Layout:
    """Two nodes and perhaps a gain in each row."""
    bodies = {}
    for delimiter, rows in tables.items():
        body = [_plain_layout(delimiter).without_remark(row)[0] for row in rows if not row.is_remark]
        if body and len(body[0].cells) in (2, 3) and all(len(row.cells) > 1 for row in body):
            bodies[delimiter] = body
    if not bodies:
        raise InputError(f"{notes.origin}: found no links. Give GraphML, GML, or a row for each link under {_ADVICE}")
    delimiter = min(bodies, key=lambda delimiter: _misfit(bodies[delimiter]))
    first = bodies[delimiter][0]
    if not any(map(_is_a_value, first.cells)) and any(key_named(cell) == "gain" for cell in first.cells[1:]):
        raise InputError(
            f"{notes.origin}, line {first.line}: it looks like a header, but a header needs a column for each end of a"
            f" link, and rows below it. Give it {_ADVICE}"
        )
    for remark in [row for row in tables[delimiter] if row.line < first.line][-1:]:
        if len(remark.unmarked) == 3 and is_number(first.cell(2)) and not any(map(_is_a_value, remark.unmarked)):
            notes.add(
                f"the remark {' '.join(remark.unmarked)[:80]!r} names no known column, so the columns are read as"
                " from, to and gain"
            )
    return _plain_layout(delimiter)


def _plain_layout(delimiter: str) -> Layout:
    return Layout(delimiter, ("from", "to", "gain"), (0, 1))


def _misfit(body: Sequence[Row]) -> tuple[bool, bool]:
    """Under the right delimiter, the names hold no other one, and the third cell is a number."""
    has_other_delimiters = any(re.search("[,;|]", cell) for row in body for cell in row.cells[:2])
    return has_other_delimiters, not any(_is_a_value(row.cell(2)) for row in body)
