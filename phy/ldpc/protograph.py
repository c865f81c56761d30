"""A protograph for relaying: a small graph that says how many edges join each kind of check to each kind of bit.

The source and the relay each have a block of checks, over the message and over parity columns of their own. So each
block is a code, and both together are one. See Thorpe, "Low-Density Parity-Check Codes Constructed from Protographs",
2003, and Chen, Vakilinia, Divsalar and Wesel, "Protograph-Based Raptor-Like LDPC Codes", 2015.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.int8]
"""A row for each check: the message's columns, and then a parity column for each row."""

MOST_EDGES = 3
"""Between one row and one column."""


@dataclass(frozen=True, eq=False)
class Protograph:
    source: Block
    relay: Block
    punctured: int
    """The first columns of the message, which nobody sends."""

    @property
    def message(self) -> int:
        return self.source.shape[1] - len(self.source)

    @property
    def sent(self) -> tuple[int, int]:
        """The columns of the source's codeword and of the relay's."""
        return self.source.shape[1] - self.punctured, len(self.relay)

    @property
    def relayed(self) -> int:
        """The columns of the message on which the relay's codeword depends."""
        return int(self.relay[:, : self.message].any(axis=0).sum())

    @property
    def edges(self) -> int:
        return int(self.source.sum() + self.relay.sum())


def core_of(block: Block) -> int:
    """The first rows, whose parity columns form a ring. Lifted, it becomes one long accumulator."""
    return int(np.flatnonzero(block[0, -len(block) :]).max(initial=0)) + 1


def bare_block(message: int, rows: int, core: int) -> Block:
    """Only the edges that the encoder needs."""
    block = np.eye(rows, message + rows, message, dtype=np.int8)
    block[np.arange(core), message + (np.arange(core) - 1) % core] = 1
    return block


def free_places(block: Block) -> NDArray[np.bool_]:
    """Where edges can be added without harm to the encoder: at the message, and below the core at earlier parity."""
    rows, columns = np.indices(block.shape)
    message = block.shape[1] - len(block)
    return (columns < message) | ((rows >= core_of(block)) & (columns < message + rows))


def block_from(rows: Sequence[str]) -> Block:
    """From a string of digits for each row."""
    if len(widths := {len(row) for row in rows}) != 1:
        raise ValueError(f"give rows of one length, not of {sorted(widths)}")
    if strange := set("".join(rows)) - set(map(str, range(MOST_EDGES + 1))):
        raise ValueError(f"a row holds the digits 0 to {MOST_EDGES}, not {min(strange)!r}")
    block = np.array([list(map(int, row)) for row in rows], np.int8)
    if not 3 <= len(block) < block.shape[1] <= 200:
        raise ValueError("give at least 3 rows of at most 200 digits: the message's columns, and then one for each row")
    core = max(core_of(block), 2)
    differs = (block != bare_block(block.shape[1] - len(block), len(block), core)) & ~free_places(block)
    if differs.any() or core == len(block):
        raise ValueError(
            f"row {differs.any(axis=1).argmax() + 1} cannot be encoded. The parity columns of the first rows must form"
            " a ring, such as 1001, 1100, 0110, 0011, and each further row must end with a 1 in a new column"
        )
    return block


def rows_of(block: Block) -> tuple[str, ...]:
    return tuple("".join(map(str, row)) for row in block.tolist())
