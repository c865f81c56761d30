"""What the standards' chains share: their tables, their CRCs, and their blocks."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits
from phy.compiled.kernel import kernel
from phy.ldpc.matrix import Integers

CRCS = {"24A": (24, 0x864CFB), "24B": (24, 0x800063), "16": (16, 0x1021), "11": (11, 0x621)}
"""The length, and the polynomial without its top term."""


@cache
def table(name: str) -> Integers:
    lines = files(__package__).joinpath("tables", f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return np.array([line.split(",") for line in lines[2:]], np.int64)


@cache
def crc_terms(name: str, bits: int) -> Integers:
    """What each bit of a message adds to its CRC."""
    (length, polynomial), terms = CRCS[name], []
    register = polynomial
    for _ in range(bits):
        terms.append(register)
        register = (register << 1 ^ polynomial * (register >> length - 1)) & (1 << length) - 1
    return np.array(terms[::-1], np.int64)


def with_crc(messages: Bits, name: str | None) -> Bits:
    """
    >>> digits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]
    >>> [np.packbits(with_crc(digits, name)[0, 72:]).tobytes().hex() for name in ("24A", "24B", "16")]
    ['cde703', '23ef52', '31c3']
    """
    if name is None:
        return messages
    terms = crc_terms(name, messages.shape[1]).astype(np.uint32)
    checked = np.empty((len(messages), len(terms) + CRCS[name][0]), np.uint8)
    _append_crc(np.require(messages, np.uint8, ["C", "W"]), terms, checked)
    return checked


@kernel("void(u1[:, ::1], u4[::1], u1[:, ::1])", allocates=False)
def _append_crc(messages: Bits, terms: NDArray[np.uint32], checked: Bits) -> None:
    for trial in range(len(messages)):
        own, out, total = messages[trial], checked[trial], np.uint32(0)
        for place in range(len(terms)):
            out[place] = own[place]
            total = np.uint32(total ^ np.uint32(terms[place] * own[place]))
        for place in range(len(terms), len(out)):
            out[place] = total >> (len(out) - 1 - place) & 1


def shares(coded_bits: int, blocks: int, symbol_bits: int) -> list[int]:
    """How many bits each block sends. Those that fill no symbol go to the last.

    >>> shares(1003, 3, 2)
    [334, 334, 335]
    """
    symbols, longer = divmod(coded_bits // symbol_bits, blocks)
    lengths = [symbol_bits * (symbols + (block >= blocks - longer)) for block in range(blocks)]
    return [*lengths[:-1], lengths[-1] + coded_bits % symbol_bits]
