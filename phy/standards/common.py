"""What the standards' chains share: their tables, their CRCs, and moving LLRs through rate matching."""

from functools import cache
from importlib.resources import files

import numpy as np

from phy.arrays import Bits, Llrs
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
    sums = np.bitwise_xor.reduce(messages * crc_terms(name, messages.shape[1]).astype(np.uint32), axis=1)
    return np.hstack([messages, (sums[:, None] >> np.arange(CRCS[name][0])[::-1] & 1).astype(np.uint8)])


def shares(coded_bits: int, blocks: int, symbol_bits: int) -> list[int]:
    """How many bits each block sends. Those that fill no symbol go to the last.

    >>> shares(1003, 3, 2)
    [334, 334, 335]
    """
    symbols, longer = divmod(coded_bits // symbol_bits, blocks)
    lengths = [symbol_bits * (symbols + (block >= blocks - longer)) for block in range(blocks)]
    return [*lengths[:-1], lengths[-1] + coded_bits % symbol_bits]


@kernel("void(f4[:, ::1], i8[::1], f4[:, ::1])")
def add_at(llrs: Llrs, places: Integers, totals: Llrs) -> None:
    """A bit that was sent twice gets the sum. Each term is finite, so that no sum is NaN."""
    for trial in range(len(llrs)):
        own, total = llrs[trial], totals[trial]
        for index in range(len(places)):
            total[np.uint64(places[index])] += min(max(own[index], np.float32(-1e30)), np.float32(1e30))


def extrinsic_of_sent(extrinsic: Llrs, totals: Llrs, llrs: Llrs, places: Integers) -> Llrs:
    """The other copies of a repeated bit are news too."""
    return extrinsic.take(places, axis=1) + (totals.take(places, axis=1) - llrs).clip(-1e3, 1e3)
