"""Encoding along a trellis."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Indices
from phy.compiled.kernel import kernel
from phy.trellis.layout import UNSENT
from phy.trellis.structure import Trellis, parity


def encode(trellis: Trellis, info_at: Indices, coded_at: Indices, bits: Bits, coded_bits: int) -> Bits:
    """(trials, information bits) to (trials, coded bits). A step with no information bit shifts in a zero."""
    coded = np.empty((len(bits), coded_bits + 1), np.uint8)
    _encode(*_tables(trellis), info_at, coded_at, bits, coded)
    return coded[:, :-1]


@cache
def _tables(trellis: Trellis) -> tuple[NDArray[np.uint16], Bits]:
    """The register for each (information bit, state), and the coded bits for each register."""
    registers = [
        [(bit ^ parity(state & trellis.info_taps)) << trellis.memory | state for state in range(trellis.states)]
        for bit in (0, 1)
    ]
    outputs = [[parity(register & taps) for taps in trellis.coded_taps] for register in range(2 * trellis.states)]
    return np.array(registers, np.uint16), np.array(outputs, np.uint8)


@kernel("void(u2[:, ::1], u1[:, ::1], i4[::1], i4[:, ::1], u1[:, ::1], u1[:, ::1])", allocates=False)
def _encode(
    registers: NDArray[np.uint16], outputs: Bits, info_at: Indices, coded_at: Indices, bits: Bits, coded: Bits
) -> None:
    for trial in range(len(bits)):
        state, spare = np.uint16(0), np.uint32(coded.shape[1] - 1)
        for step in range(len(info_at)):
            register = state if info_at[step] == UNSENT else registers[bits[trial, np.uint32(info_at[step])] & 1, state]
            for row in range(coded_at.shape[1]):
                # An unsent bit lands in the spare last column.
                coded[trial, min(np.uint32(coded_at[step, row]), spare)] = outputs[register, row]
            state = np.uint16(register >> 1)
