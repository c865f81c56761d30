"""The `scheme` table, and the kinds of key that schemes share."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from protocols.keys.needs import Needs
from protocols.keys.table import Keys
from topologies.routes import Routing


class Parameters(Keys):
    """The `scheme` table."""

    name: str = Field(description="Which code, or which paper's scheme. The other keys of this table are its own.")


def _digit_strings(value: object, radix: str) -> list[str]:
    if isinstance(value, list | tuple) and len(value) == 1 and isinstance(value[0], str):
        value = value[0]  # MATLAB's [13 15] has no commas.
    if isinstance(value, str):
        rows = [row for row in value.strip("[]() ").split(";") if row.strip()]
        items = [re.findall(r"[^\s,()\[\]\"']+", row) for row in rows]
        is_matrix = len(rows) > 1 and max(map(len, items)) > 1
        value = items if is_matrix else [item for row in items for item in row]
    return [_digits(item, radix) for item in (value if isinstance(value, list | tuple) else [value])]


def _digits(item: Any, radix: str) -> str:
    if isinstance(item, list | tuple):
        bits = [str(int(bit) if isinstance(bit, bool | float) and bit in (0, 1) else bit) for bit in item]
        if not bits or set(bits) - {"0", "1"}:
            raise ValueError(f"a row is a list of bits, such as [1, 0, 1], not {list(item)}")
        item = "0b" + "".join(bits)
    text = str(item)
    if re.fullmatch("0(b[01]+|o[0-7]+|x[0-9a-f]+)", text):
        return text[2:] if text[1] == radix else format(int(text, 0), radix)
    return text


Polynomials = Annotated[tuple[str, ...], BeforeValidator(partial(_digit_strings, radix="o"))]
"""Octal digits. `["13", "15"]`, `[13, 15]`, `"13,15"`, `[0b1011, 0b1101]` and rows of taps are the same."""
BitPatterns = Annotated[tuple[str, ...], BeforeValidator(partial(_digit_strings, radix="b"))]
"""`["101", "110"]`, `[101, 110]` and `[[1, 0, 1], [1, 1, 0]]` are the same."""
Modulation = Annotated[
    Literal["bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"],
    Field(description="bpsk, qpsk, 8psk, 16qam, 64qam or 256qam."),
]
RoutingKey = Annotated[
    Routing,
    Needs(lambda use: not all(flow.route for flow in use.scheme.setting.flows), "for a flow with no route given"),
    Field(description="least-outage or fewest-hops, by the mean gains at the start."),
]
IterationLimit = Annotated[int, Field(ge=1, le=10_000)]


def polynomial_doubts(key: str, polynomials: Sequence[str]) -> Iterator[str]:
    taps = [f"{int(polynomial, 8):b}" for polynomial in polynomials]
    shorter = ", ".join(f"{int(bits.rstrip('0'), 2):o}" for bits in taps)
    if polynomials and all(re.fullmatch("1[01]{2,}", polynomial) for polynomial in polynomials):
        as_binary = ", ".join(f"{int(polynomial, 2):o}" for polynomial in polynomials)
        yield f"{key} are read as octal, though they look binary; as binary they would be {as_binary}"
    elif polynomials and max(len(bits.rstrip("0")) for bits in taps) < max(map(len, taps)):
        yield (
            f"{key}: their trailing zeros add memory and nothing else. Some tables print polynomials left-justified;"
            f" the same code is {shorter}"
        )


def genies_of(relaying: str) -> tuple[str, ...]:
    return ("scheme.relaying=perfect",) if relaying == "perfect" else ()
