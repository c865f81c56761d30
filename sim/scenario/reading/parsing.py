"""TOML files, and the values that people type on a command line."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from protocols.keys.units import NUMBER, UNITS
from sim.basics.errors import InputError
from sim.scenario.reading.limits import check_toml
from sim.scenario.reading.spelling import canonical, canonical_key
from sim.scenario.reading.text import plain

_UNIT = re.compile(rf"(.*[\d.\]f])\s*({'|'.join(UNITS)})", re.IGNORECASE | re.DOTALL)
_QUOTED = r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
# The first that fits the line, less its text and comment, is the advice.
_ADVICE = (
    (r"^\s*[^=\[]*$", "A line is `key = value`; start a title or a remark with #."),
    (r"=\s*$", "The key has no value; give one, or start the line with #."),
    (r"[\"']", "A quote is not closed."),
    (r"=\s*[+-]?\d+,\d+", "Write decimals with a point, and no thousands separator. A list takes brackets."),
    (r"[=\[,]\s*[+-]?\.\d", "A number needs a digit before its point: write 0.5, not .5."),
    (r"\d\.(?!\d)\s*($|[,\]}e])", "A number needs a digit after its point: write 5.0 or 5, not 5."),
    (r"[=\[,]\s*[+-]?0\d", 'A number cannot start with 0. Drop it, or quote a bit pattern, as in "011".'),
    (r"=.*(%|//|;)", "A remark starts with #, and a line needs nothing at its end."),
    (r"^\s*\[[^\]]*$", "A bracket is not closed."),
    (r"^\s*[\w.]+ +\w[\w .]*=", "A key has no spaces; join its words with _."),
    (r"", 'Text takes quotes ("9 dB"), and lists take brackets and commas.'),
)


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    check_toml(text, origin)
    try:
        return canonical(_parsed(text := _with_known_words(text)))
    except (TOMLKitError, RecursionError) as error:
        raise InputError(f"{origin} is not valid TOML: {_diagnosis(text, error)}") from None


def parse_value(text: str, key: str = "") -> Any:
    """A TOML value, a number in any usual form, a list of those, or else a bare word.

    >>> parse_value("−.7"), parse_value("[.8, '3 dB']"), parse_value("[3, 6] dB"), parse_value("soft-sic")
    (-0.7, [0.8, '3 db'], ['3 db', '6 db'], 'soft-sic')
    """
    text = plain(text).strip()
    try:
        return canonical(tomlkit.value(_with_known_words(text)), key)
    except (TOMLKitError, RecursionError):
        pass
    if re.fullmatch(NUMBER, text.lower()) and not text.lstrip("+-").isdigit():  # "011" may be a bit pattern.
        return float(text)
    body, unit = split_unit(text)
    if body.startswith("[") and body.endswith("]") and body.count("[") < 100:
        return with_unit([parse_value(item, f"{key}.*") for item in shared_unit(list(split_items(body[1:-1])))], unit)
    if body.startswith("{") and body.endswith("}") and body.count("{") < 100:
        pairs = [item.partition("=") for item in split_items(body[1:-1])]
        if all(equals for _, equals, _ in pairs):  # A shell has taken the quotes.
            names = [canonical_key(name.strip().strip("\"'"), key) for name, _, _ in pairs]
            return {name: parse_value(pair[2], f"{key}.{name}") for name, pair in zip(names, pairs, strict=True)}
    return canonical(text, key)


def parse_assignment(text: str, option: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals and value.strip()):
        raise InputError(f"{option} {text}: write KEY=VALUE, such as {option} snr_db=-9.7")
    return canonical_key(key), value


def split_items(text: str) -> Iterator[str]:
    """Split at the commas that are outside brackets and quotes."""
    depth, start = 0, 0
    for mark in re.finditer(rf"{_QUOTED}|[\[\]{{}},]|\Z", text):
        depth += (mark[0] in ("[", "{")) - (mark[0] in ("]", "}"))
        if not mark[0] or (mark[0] == "," and depth <= 0):
            if item := text[start : mark.start()].strip():
                yield item
            start = mark.end()


def split_unit(text: str) -> tuple[str, str]:
    """
    >>> split_unit("0:3:6 dB"), split_unit("soft-sic")
    (('0:3:6', 'db'), ('soft-sic', ''))
    """
    parts = _UNIT.fullmatch(text)
    return (parts[1].strip(), parts[2].lower()) if parts else (text, "")


def shared_unit(items: list[str]) -> list[str]:
    """A unit that only the last item has is that of them all, as in "3, 6, 9 dB"."""
    *others, unit = [split_unit(item)[1] for item in items] or [""]
    if not unit or any(others):
        return items
    return [f"{item} {unit}" if re.fullmatch(r"[-+\d.e: ]+|\[.*\]", item) else item for item in items[:-1]] + items[-1:]


def with_unit(value: Any, unit: str) -> Any:
    if isinstance(value, list):
        return [with_unit(item, unit) for item in value]
    return f"{value} {unit}" if unit and type(value) in (int, float) else value


def _parsed(text: str) -> Mapping[str, Any]:
    """tomlkit keeps how a number such as 0o13 was written, but takes many times the time and the memory."""
    if not re.search(r"(?<![\w.])0[box][\da-fA-F]", re.sub(rf"{_QUOTED}|#.*", "", text)):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
    return tomlkit.parse(text)


def _with_known_words(text: str) -> str:
    """TOML refuses `True`, `Inf` and `0O13`."""
    words = rf"{_QUOTED}|#.*|(?<![\w.])(true|false|inf|nan|0[box](?=[\da-f]))(?![\w -]*[=.])(?![g-z])"
    return re.sub(words, lambda part: part[0].lower() if part[1] else part[0], text, flags=re.IGNORECASE)


def _diagnosis(text: str, error: Exception) -> str:
    """tomlkit keeps how a number was written, but tomllib says better where an error is."""
    cause, number = str(error), 0
    try:
        tomllib.loads(text + "\n")
    except RecursionError:
        return "its brackets are nested too deeply"
    except tomllib.TOMLDecodeError as located:
        cause, place = str(located).partition(" (at ")[0], re.search(r"at line (\d+)", str(located))
        number = int(place[1]) if place else len(text.rstrip().split("\n"))
    lines = [
        re.sub(rf"{_QUOTED}|#.*", lambda part: "" if part[0][0] == "#" else "_", line) for line in text.split("\n")
    ]
    if not 0 < number <= len(lines):
        return cause
    if re.search("overwrite|twice|Duplicate|redefine", cause):
        advice = "This key or table is given twice; keep one."
    elif re.search("Unescaped|hex value", cause):
        advice = "A backslash starts an escape. Write a path with / or in 'single quotes'."
    elif opened := _unclosed_list(lines, number):
        number, cause, advice = opened, "Unclosed list", "A bracket is not closed."
    else:
        advice = next(remedy for pattern, remedy in _ADVICE if re.search(pattern, lines[number - 1].lower()))
    return f"line {number}: {cause}\n    {text.split(chr(10))[number - 1].strip()[:200]}\n{advice}"


def _unclosed_list(lines: list[str], before: int) -> int:
    """The line on which it starts, or 0."""
    depths = [sum(map(line.count, "[{")) - sum(map(line.count, "]}")) for line in lines]
    return next((number for number in range(before, 0, -1) if depths[number - 1] > 0), 0) if sum(depths) > 0 else 0
