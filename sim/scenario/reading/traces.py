"""Measured gains in a CSV or .npy file, as the text that a scenario keeps."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phy.arrays import Complexes, Reals
from phy.channel.recording import MOST_SAMPLES, PACKED, Ends, Recording, Series
from protocols.keys.units import SECONDS
from sim.basics.errors import InputError
from sim.scenario.reading.attributes import Notes, listed
from sim.scenario.reading.cells import (
    MOST_TITLE_ROWS,
    Row,
    check_decimal_marks,
    note_spreadsheet_errors,
    readings,
    rows_of,
    with_decimal_point,
)
from sim.scenario.reading.gains import amplitudes_of, check_samples, checked_fades, packed_gains
from sim.scenario.reading.matrices.libraries import MAX_BYTES, binary_content, npy_array
from sim.scenario.reading.spelling import node_name
from sim.scenario.reading.text import read_text

_TIME_UNITS = "|".join([*SECONDS, "sec", "seconds?", "periods?"])
# Each quantity's names, and the units that may follow them.
_COLUMNS = {
    "time": ("time|timestamp|t|(?=seconds|periods)", _TIME_UNITS),
    "gain": ("(channel|path|power)?gain|power", "db|linear"),
    "loss": ("(path)?loss|attenuation", "db"),
    "amplitude": ("amplitude|magnitude|envelope|abs", "linear|db"),
    "phase": ("phase|angle", "rad|radians?|deg|degrees?|°"),
    "real": ("h?(real|re)|i|inphase", ""),
    "imaginary": ("h?(imaginary|imag|im)|q|quadrature", ""),
    "fade": ("h|fade|coefficient", ""),
    "from": ("from|sender|tx|source", ""),
    "to": ("to|listener|receiver|rx|target|destination", ""),
}
_STRENGTHS = "gain", "loss", "amplitude", "real", "fade"
_ADVICE = "a header that has gain, gain_db or amplitude, or else real and imag; and perhaps time_s, phase_deg, from, to"


class _Column(NamedTuple):
    place: int
    name: str
    unit: str


class _Table(NamedTuple):
    columns: dict[str, _Column]
    """By quantity."""
    rows: list[Row]
    notes: Notes


def packed_trace(source: str) -> str:
    if PACKED.fullmatch(source):
        return source
    if content := binary_content(Path(source)):
        try:
            array = npy_array(content[1])
        except ValueError as error:
            raise InputError(f"{source} is no .npy file of numbers ({error}); save it so, or as CSV") from None
        return packed_gains(array, source)
    packed, notes = _from_text(read_text(source, MAX_BYTES), source)
    notes.warn()
    return packed


@lru_cache(maxsize=4)
def _from_text(text: str, origin: str) -> tuple[str, Notes]:
    notes, lines = Notes(origin), text.split("\n")
    if len(lines) > 4 * MOST_SAMPLES:  # Any fewer might be blank lines and remarks.
        check_samples(len(lines), origin)
    note_spreadsheet_errors(text, notes)
    table = _table(lines, notes)
    fades, (times, unit) = checked_fades(_fades(table), origin), _times(table)
    by_link = {}
    for ends, places in _rows_by_link(table).items():
        by_link[ends] = Series(fades[places], None if times is None else _from_zero(times, places, table))
    return Recording(by_link, unit).packed(), notes


def _table(lines: Sequence[str], notes: Notes) -> _Table:
    delimiter, header = _header(lines, notes)
    names = header.unmarked if header.line else ["gain"]
    body = [row for row in rows_of(lines, delimiter, header.line) if row.has_values and row.cells != header.cells]
    rows = [row.cut(0, len(names), is_spaced=delimiter == " ")[0] for row in body]
    check_samples(len(rows), notes.origin)
    for row in rows:
        row.check(len(names), notes.origin)
    columns: dict[str, _Column] = {}
    for place, name in enumerate(names):
        if not (meaning := _meaning(name)):
            if name or place:  # pandas and R number their rows in a column with no name.
                notes.add(f"the column {listed([name]) or place + 1} means nothing here, and is ignored")
        elif columns.setdefault(meaning[0], _Column(place, name, meaning[1])).place != place:
            raise InputError(f"{notes.origin}: two columns give the {meaning[0]}; keep one")
    numeric = [column.place for quantity, column in columns.items() if quantity not in ("from", "to")]
    check_decimal_marks(rows, numeric, delimiter, notes)
    if not header.line and "j" not in rows[0].cells[0].lower().replace("i", "j"):
        notes.add("it has no header, so its numbers are read as gains in power; name them gain, gain_db or amplitude")
    return _Table(columns, rows, notes)


def _header(lines: Sequence[str], notes: Notes) -> tuple[str, Row]:
    """The delimiter under which the most columns have a meaning. With no header, the row has the line 0."""
    found: list[tuple[int, int, int, str, Row]] = []
    tables = readings(lines, notes.origin)
    for delimiter, rows in tables.items():
        for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
            quantities = [meaning[0] for meaning in map(_meaning, row.unmarked) if meaning]
            below = next((later for later in rows[index + 1 :] if not later.is_remark), row)
            is_prose = len(row.unmarked) > len(below.cells) and (row.is_remark or delimiter == " ")
            if set(quantities) & set(_STRENGTHS) and not is_prose:
                found.append((-len(quantities), row.line, len(found), delimiter, row))
                break
    if found:
        return min(found)[3:]
    first = next((row for row in tables[";"] if not row.is_remark), None)
    if first and len(first.cells) == 1 and "," not in first.cells[0] and _number(first.cells[0]) is not None:
        return ";", Row(0, [])
    raise InputError(f"{notes.origin}: found no gains. Give it {_ADVICE}")


def _meaning(name: str) -> tuple[str, str] | None:
    word = re.sub(r"[^\w°]|_", "", re.sub(r"\bin\b", "", name[:200].lower()))
    for quantity, (names, units) in _COLUMNS.items():
        if found := re.fullmatch(f"(?:{names})(?P<unit>{units})?", word):
            return quantity, found["unit"] or ""
    return None


def _number(cell: str) -> complex | None:
    """As Python, numpy and MATLAB write it."""
    text = re.sub(r"(?<=[\d.])i$", "j", re.sub(r"(?<=[-+(])\s+|\s+(?=[-+)])", "", with_decimal_point(cell)))
    if text.startswith("(") and "j" not in text.lower():
        return None  # A spreadsheet may mean a negative number.
    try:
        return complex(text.replace("+-", "-"))
    except ValueError:
        return None


def _numbers(table: _Table, quantity: str) -> Complexes:
    column, values = table.columns[quantity], []
    for row in table.rows:
        if (value := _number(row.cell(column.place))) is None or value != value:
            cell = row.cell(column.place)[:40]
            raise InputError(f"{table.notes.origin}, line {row.line}: {column.name} needs a number, not {cell!r}")
        values.append(value)
    return np.array(values)


def _reals(table: _Table, quantity: str) -> Reals:
    if (values := _numbers(table, quantity)).imag.any():
        raise InputError(f"{table.notes.origin}: {table.columns[quantity].name} has complex numbers; name those h")
    return values.real


def _fades(table: _Table) -> Complexes | Reals:
    columns, origin = table.columns, table.notes.origin
    quantity, *others = (each for each in _STRENGTHS if each in columns)
    if others:
        raise InputError(f"{origin}: {columns[quantity].name} and {columns[others[0]].name} both give it; keep one")
    if (quantity == "real") != ("imaginary" in columns):
        raise InputError(f"{origin}: a real part and an imaginary one go together; give both, or neither")
    unit = columns[quantity].unit
    values = _numbers(table, quantity)
    if quantity in ("real", "fade") or (values.imag.any() and not unit and quantity != "loss"):
        if "phase" in columns:
            raise InputError(f"{origin}: complex fades have their own phase; remove {columns['phase'].name}")
        if quantity == "real":
            return np.asarray(_reals(table, "real") + 1j * _reals(table, "imaginary"), complex)
        return values
    if unit == "db":
        decibels = _reals(table, quantity) * (-1 if quantity == "loss" else 1)
        return np.asarray(10 ** (decibels.clip(max=1000) / 20) * _turns(table), complex)
    if quantity == "loss":
        raise InputError(f"{origin}: {columns[quantity].name} has no unit; if it is in decibels, name it loss_db")
    roots = amplitudes_of(_reals(table, quantity), origin)
    return np.asarray((roots**2 if quantity == "amplitude" else roots) * _turns(table), complex)


def _turns(table: _Table) -> Complexes | float:
    if not (column := table.columns.get("phase")):
        return 1.0
    if not column.unit:
        table.notes.add(f"{column.name} has no unit, so it is read in radians; name it phase_rad or phase_deg")
    angles = _reals(table, "phase")
    if not np.isfinite(angles).all():
        raise InputError(f"{table.notes.origin}: {column.name} must be finite")
    return np.exp(1j * (np.radians(angles) if column.unit.startswith(("deg", "°")) else angles))


def _times(table: _Table) -> tuple[Reals | None, str]:
    if not (column := table.columns.get("time")):
        return None, "fades"
    if column.unit.startswith("period"):
        return _reals(table, "time"), "periods"
    if not column.unit:
        table.notes.add(f"{column.name} has no unit, so it is read in seconds; name it time_s, time_ms or time_periods")
    return _reals(table, "time") * SECONDS.get(column.unit, 1.0), "seconds"


def _rows_by_link(table: _Table) -> dict[Ends, list[int]]:
    ends = [table.columns[quantity] for quantity in ("from", "to") if quantity in table.columns]
    if len(ends) == 1:
        raise InputError(f"{table.notes.origin}: {ends[0].name} names one end of a link; give both from and to")
    by_cells: dict[Ends, list[int]] = {}
    for place, row in enumerate(table.rows):
        if not all(cells := tuple(row.cell(end.place) for end in ends)):
            raise InputError(f"{table.notes.origin}, line {row.line}: a link needs two nodes")
        by_cells.setdefault(cells, []).append(place)
    by_link: dict[Ends, list[int]] = {}
    for cells, places in by_cells.items():
        link = tuple(map(node_name, cells))
        by_link[link] = sorted(by_link.get(link, []) + places)
    return by_link


def _from_zero(times: Reals, places: list[int], table: _Table) -> Reals:
    """The file's earliest time is 0. A link that starts later has its first gain until then."""
    own = times[places]
    if not np.isfinite(own).all():
        raise InputError(f"{table.notes.origin}: its times must be finite")
    if len(wrong := np.flatnonzero(np.diff(own) <= 0)):
        line = table.rows[places[wrong[0] + 1]].line
        raise InputError(f"{table.notes.origin}, line {line}: a link's times must rise; sort its rows")
    return np.r_[0.0, own[1:] - times.min()]
