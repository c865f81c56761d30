"""LTE's turbo code and its circular buffer: 3GPP TS 36.212, 5.1.3.2 and 5.1.4.1."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from phy.arrays import Bits, Llrs
from phy.codes.concatenation import IterativeCode
from phy.codes.convolutional import trellis_of
from phy.codes.interleaver import Interleaver
from phy.codes.iteration import Messages
from phy.codes.trellis_code import TrellisCode
from phy.ldpc.matrix import Integers
from phy.standards.common import add_at, shares, table
from phy.trellis.domains import PRODUCTS, Domain
from phy.trellis.laid import Laid, in_order

LARGEST_BLOCK = 6144
_COLUMNS = np.array([int(f"{column:05b}"[::-1], 2) for column in range(32)])


@dataclass(frozen=True)
class TurboCode(IterativeCode[Llrs]):
    """One block. Its word has x, z and z' for each bit, and then the two tails."""

    size: int
    domain: Domain = PRODUCTS
    scaling: float = 1.0

    @property
    def info_bits(self) -> int:
        return self.size

    @cached_property
    def _halves(self) -> list[tuple[TrellisCode, Integers]]:
        """Each sends its parity bits and its tail; and where those stand in the word."""
        size, steps = self.size, np.arange(self.size)
        ((_, f1, f2),) = table("lte_qpp")[table("lte_qpp")[:, 0] == size]
        sent = np.c_[np.arange(size + 3) >= size, np.ones(size + 3, bool)]
        first = TrellisCode.sending(trellis_of(("13", "15"), recursive=True), size, sent)
        codes = first, first.behind(Interleaver((f1 * steps + f2 * steps**2) % size))
        return [(code, np.r_[3 * steps + 1 + n, 3 * size + 6 * n + np.arange(6)]) for n, code in enumerate(codes)]

    def encode(self, bits: Bits) -> Bits:
        word = np.empty((len(bits), 3 * self.size + 12), np.uint8)
        word[:, : 3 * self.size : 3] = bits
        for n, (code, places) in enumerate(self._halves):
            own = code.encode(bits)
            word[:, 1 + n : 3 * self.size : 3], word[:, places[-6:]] = own[:, :-6], own[:, -6:]
        return word

    def first_messages(self, observation: Llrs) -> Messages:
        return self.inputs(observation) | {"extrinsic 1": np.zeros((len(observation), self.size), np.float32)}

    def inputs(self, llrs: Llrs) -> Messages:
        systematic = llrs[:, : 3 * self.size : 3].clip(-1e3, 1e3)
        parities = {f"parity {n}": llrs.take(places, axis=1) for n, (_, places) in enumerate(self._halves)}
        return parities | {"systematic": systematic, "systematic 0": systematic, "systematic 1": systematic}

    def iterate(self, messages: Messages, prior: Llrs) -> Llrs:
        """It takes no `prior`."""
        for n in (0, 1):
            messages[f"extrinsic {n}"] = self._half(messages, n, coded_output=False)[0]
        return (
            messages["systematic"]
            + self.scaling * in_order(messages["extrinsic 0"])
            + in_order(messages["extrinsic 1"])
        )

    def coded_extrinsic(self, messages: Messages) -> Llrs:
        word = np.empty((len(messages["systematic"]), 3 * self.size + 12), np.float32)
        word[:, : 3 * self.size : 3] = in_order(messages["extrinsic 0"]) + in_order(messages["extrinsic 1"])
        for n, (_, places) in enumerate(self._halves):
            word[:, places] = in_order(self._half(messages, n, coded_output=True)[1])
        return self.scaling * word

    def _half(self, messages: Messages, n: int, *, coded_output: bool) -> tuple[Laid, Laid]:
        code = self._halves[n][0]
        parity = messages[f"parity {n}"] = code.laid(messages[f"parity {n}"])
        systematic = messages[f"systematic {n}"] = code.laid_info(messages[f"systematic {n}"])
        prior = code.laid_info(messages[f"extrinsic {1 - n}"])
        if self.scaling != 1:
            np.multiply(prior.lanes, np.float32(self.scaling), out=prior.lanes)
        np.add(prior.lanes, systematic.lanes, out=prior.lanes)
        return code.exchange(parity, prior, coded_output=coded_output, domain=self.domain)


class LteTurboChain:
    """A long frame is cut into equal blocks. Zeros in front fill each to a size that the standard has."""

    def __init__(self, info_bits: int, coded_bits: int | None, symbol_bits: int = 1) -> None:
        self.info_bits, self.symbol_bits, self.blocks = info_bits, symbol_bits, -(-info_bits // LARGEST_BLOCK)
        self._piece = -(-info_bits // self.blocks)
        self.size = min(int(size) for size in table("lte_qpp")[:, 0] if size >= self._piece)
        self._fillers, self._word = self.size - self._piece, 3 * self.size + 12
        whole = np.arange(self._word)
        self._unknown = whole[(whole >= 3 * self._fillers) | (whole % 3 == 2)]
        self.coded_bits = coded_bits or self.blocks * len(self._unknown)
        self.is_whole = self.coded_bits == self.blocks * len(self._unknown)
        if self.coded_bits < info_bits:
            raise ValueError(f"{self.coded_bits} bits are fewer than the {info_bits} of the message")
        self.places = cache(self._places)

    def pieces(self, bits: Bits) -> Bits:
        pieces = np.pad(bits, ((0, 0), (0, -self.info_bits % self.blocks))).reshape(-1, self._piece)
        return np.pad(pieces, ((0, 0), (self._fillers, 0)))

    def sent(self, words: Bits, version: int = 0) -> Bits:
        return words.reshape(-1, self.blocks * self._word).take(self.places(version), axis=1)

    def gathered(self, llrs: Mapping[int, Llrs]) -> Llrs:
        """From those of each redundancy version to (trials · blocks, bits of a word)."""
        totals = np.zeros((len(next(iter(llrs.values()))), self.blocks * self._word), np.float32)
        for version, own in llrs.items():
            add_at(np.require(own, np.float32, ["C", "W"]), self.places(version), totals)
        words = totals.reshape(-1, self._word)
        words[:, 0 : 3 * self._fillers : 3] = words[:, 1 : 3 * self._fillers : 3] = 1e3
        return words

    def message(self, blocks: Bits | Llrs) -> np.ndarray:
        return blocks[:, self._fillers :].reshape(-1, self.blocks * self._piece)[:, : self.info_bits]

    def _places(self, version: int) -> Integers:
        """The whole word goes in its own order, and any other length from the circular buffer."""
        buffer = self._unknown
        if not self.is_whole:
            rows = -(-(self.size + 4) // 32)
            read = (_COLUMNS[:, None] + 32 * np.arange(rows)).ravel()
            steps = [(read + (stream == 2)) % (32 * rows) - (32 * rows - self.size - 4) for stream in range(3)]
            streams = [3 * own + stream for stream, own in enumerate(steps)]
            buffer = np.roll(np.r_[streams[0], np.c_[streams[1], streams[2]].ravel()], -rows * (24 * version + 2))
            buffer = buffer[np.isin(buffer, self._unknown)]
        lengths = shares(self.coded_bits, self.blocks, 1 if self.is_whole else self.symbol_bits)
        return np.concatenate([np.resize(buffer, length) + n * self._word for n, length in enumerate(lengths)])
