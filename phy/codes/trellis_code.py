"""A block code cut from a trellis: the form that every code here takes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy.arrays import Bits, Indices, Llrs
from phy.codes.interleaver import Interleaver
from phy.trellis.decoder import Decoder
from phy.trellis.encoder import encode
from phy.trellis.laid import Arrangement, Laid, in_order
from phy.trellis.layout import UNSENT, Layout, stretches_for
from phy.trellis.structure import Trellis


class Extrinsic(NamedTuple):
    """What the code and all other inputs say of each bit. Add the bit's own input to get its a-posteriori LLR."""

    info: Llrs
    coded: Llrs


@dataclass(frozen=True, eq=False)
class TrellisCode:
    """A trellis that starts in state 0, and where its bits stand in the message and in the codeword."""

    trellis: Trellis
    info_at: Indices
    """(steps,): the position of each step's information bit; `UNSENT` in a tail, which ends in state 0."""
    coded_at: Indices
    """(steps, coded rows): the position of each coded bit; `UNSENT` where it is punctured."""
    _decoders: dict[int, Decoder] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def sending(cls, trellis: Trellis, info_bits: int, sent: NDArray[np.bool_]) -> "TrellisCode":
        """The code that sends the marked bits, (steps, coded rows), in order. Steps past `info_bits` are the tail."""
        steps = np.arange(len(sent), dtype=np.int32)
        used = np.flatnonzero(sent.any(axis=0))
        taps = tuple(trellis.coded_taps[row] for row in used)
        sent = sent[:, used]
        coded_at = np.where(sent, sent.cumsum(dtype=np.int32).reshape(sent.shape) - 1, UNSENT)
        info_at = np.where(steps < info_bits, steps, UNSENT)
        return cls(replace(trellis, coded_taps=taps), info_at, np.ascontiguousarray(coded_at))

    @cached_property
    def info_bits(self) -> int:
        return int(self.info_at.max()) + 1

    @cached_property
    def coded_bits(self) -> int:
        return int(self.coded_at.max()) + 1

    def behind(self, interleaver: Interleaver) -> "TrellisCode":
        """The code that interleaves the message first. It costs nothing extra to encode or decode."""
        return replace(self, info_at=_renumbered(self.info_at, interleaver.order, self.info_bits))

    def followed_by(self, interleaver: Interleaver) -> "TrellisCode":
        """The code that interleaves the codeword afterwards."""
        return replace(self, coded_at=_renumbered(self.coded_at, interleaver.inverse, self.coded_bits))

    def encode(self, bits: ArrayLike) -> Bits:
        """(trials, info_bits) to (trials, coded_bits)."""
        message = _checked(bits, np.uint8, self.info_bits, "bits")
        return encode(self.trellis, self.info_at, self.coded_at, message, self.coded_bits)

    def decode(
        self, llrs: ArrayLike, prior: ArrayLike | None = None, *, coded_output: bool = True, saturate: bool = False
    ) -> Extrinsic:
        """Exact MAP decoding of `llrs`, (trials, coded_bits), with an a-priori input, (trials, info_bits).

        Any LLR may be zero, huge or infinite; outputs stop at ±1e30. Without `coded_output`, `Extrinsic.coded` is
        empty. `saturate` clips the inputs at ±30 and keeps to the faster arithmetic: it is for iterative decoders,
        whose messages grow without bound once they have converged.
        """
        coded = _checked(llrs, np.float32, self.coded_bits, "llrs")
        info = None if prior is None else _checked(prior, np.float32, self.info_bits, "prior")
        if info is not None and len(info) != len(coded):
            raise ValueError(f"llrs has {len(coded)} trials, but prior has {len(info)}")
        if not saturate:
            return Extrinsic(*self._decoder(len(coded)).exact(coded, info, wants_coded=coded_output))
        of_info, of_coded = self.exchange(coded, info, coded_output=coded_output)
        return Extrinsic(in_order(of_info), in_order(of_coded) if coded_output else coded[:, :0])

    def exchange(self, llrs: Llrs | Laid, prior: Llrs | Laid | None, *, coded_output: bool = True) -> tuple[Laid, Laid]:
        """A saturating `decode` for the inside of a loop: it checks nothing, and leaves its outputs in its lanes."""
        return self._decoder(len(llrs)).saturating(llrs, prior, wants_coded=coded_output)

    def laid(self, llrs: Llrs | Laid) -> Laid:
        """The LLRs of a codeword as `exchange` takes them at no cost."""
        return self._decoder(len(llrs)).coded.laid(llrs)

    def laid_info(self, llrs: Llrs | Laid) -> Laid:
        """The same for a prior."""
        return self._decoder(len(llrs)).info.laid(llrs)

    def _decoder(self, trials: int) -> Decoder:
        stretches = stretches_for(len(self.info_at), trials)
        if stretches not in self._decoders:
            layout = Layout.of(self.info_at, self.coded_at, stretches, self.trellis.states)
            info = Arrangement(layout.info_places, layout.frames, self.info_bits)
            coded = Arrangement(layout.coded_places, layout.frames, self.coded_bits)
            self._decoders[stretches] = Decoder(self.trellis, layout, bool(self.info_at[-1] == UNSENT), info, coded)
        return self._decoders[stretches]


def _renumbered(positions: Indices, new_position: Indices, bits: int) -> Indices:
    if len(new_position) != bits:
        raise ValueError(f"the interleaver takes {len(new_position)} bits, but the code has {bits}")
    return np.where(positions == UNSENT, UNSENT, new_position[positions])


def _checked(values: ArrayLike, dtype: type, length: int, name: str) -> NDArray[Any]:
    with np.errstate(over="ignore"):  # An LLR too large for float32 becomes infinite, which is what it means.
        array: NDArray[Any] = np.require(values, dtype, ["C", "W"])
    if array.ndim != 2 or array.shape[1] != length:
        raise ValueError(f"{name} must have the shape (trials, {length}), not {array.shape}")
    return array
