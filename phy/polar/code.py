"""A polar code with a check, such as a CRC, on its message."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Integers, Llrs
from phy.compiled.lanes import WIDTH
from phy.compiled.scratch import scratch
from phy.ldpc.encoder import Encoder
from phy.polar.listing import listing_kernel
from phy.polar.steps import LANES, PIECE, VECTORS
from phy.polar.tree import walk

_MOST_DOUBT = 0.01


@dataclass(frozen=True, eq=False)
class PolarCode:
    size: int
    """16 or more."""
    info_at: Integers
    check_terms: Integers
    """What each information bit adds to the check, which is 0 for a good message."""

    def encode(self, bits: Bits, wanted: Integers) -> Bits:
        return self._encoder.encode(bits, wanted)

    def decode(self, llrs: Llrs, list_size: int) -> Bits:
        """The likeliest path that passes the check, or else the likeliest. Most trials need just one path to find it.

        A short check alone would pass so many wrong single paths that the list's gain at low error rates was lost.
        So the list also takes those that pass, but are in doubt.
        """
        messages = np.empty((len(llrs), len(self.info_at)), np.uint8)
        is_settled = self.search(llrs, np.arange(len(llrs)), 1, messages)
        if list_size > 1:
            self.search(llrs, np.flatnonzero(~is_settled), list_size, messages)
        return messages

    def search(self, llrs: Llrs, trials: Integers, paths: int, messages: Bits) -> NDArray[np.bool_]:
        """It fills in the `messages` of these trials. With one path, it tells which pass the check beyond doubt."""
        passes, doubts = np.zeros(len(llrs), bool), np.zeros(len(llrs), np.float32)
        room, code = 1 << (paths - 1).bit_length(), (self._walk, self.info_at, self.check_terms.astype(np.uint32))
        working = (
            scratch("polar ratios", LANES // room, self.size + WIDTH),  # Rows of 2^n would share the cache's sets.
            scratch("polar values", VECTORS, 2 * self.size + 1, WIDTH),
            scratch("polar bits", self.size, kind=np.uint32),
            scratch("polar words", 4 + 2 * self.size.bit_length(), LANES, kind=np.uint32),
            scratch("polar floats", 5 + LANES, LANES),
        )
        listing_kernel(max(room, PIECE))(llrs, trials, *code, paths, room, *working, messages, passes, doubts)
        return passes & (doubts < _MOST_DOUBT)

    @cached_property
    def _encoder(self) -> Encoder:
        places = np.arange(self.size)
        uppers = [(places[places & span == 0], span) for span in 1 << np.arange(self.size.bit_length() - 1)]
        return Encoder.of_steps(self.info_at, [(own, np.c_[own, own + span]) for own, span in uppers], self.size)

    @cached_property
    def _walk(self) -> Integers:
        return walk(np.isin(np.arange(self.size), self.info_at))
