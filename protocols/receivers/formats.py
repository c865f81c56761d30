"""How one codeword goes on the air."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from phy.arrays import Bits, Llrs, Samples
from phy.codes.crc import Crc
from phy.codes.evidence import Evidence
from phy.codes.interleaver import Interleaver
from phy.modem.modem import Modem
from phy.modem.power import mean_power
from phy.randomness import random_bits, stream
from protocols.contracts.code import Code
from protocols.errors import ProtocolError


@dataclass(frozen=True, eq=False)
class Format:
    code: Code
    version: int
    modem: Modem
    crc: Crc

    @cached_property
    def interleaver(self) -> Interleaver | None:
        return self.code.interleaver(self.version)

    @cached_property
    def amplitude(self) -> float:
        """It brings the mean power to 1, so that the SNR and Eb/N₀ are what they say."""
        code, generator = self.code, stream(0, "power")
        if code.is_linear:
            first, second = random_bits(generator, 2, code.info_bits)
            words = self.codeword(np.stack([first, second, first ^ second, 0 * first]))
            if np.bitwise_xor.reduce(words).any() or words[-1].any():
                raise ProtocolError(
                    f"{code.name} says is_linear = True, but the sum of two codewords is not that of their messages"
                )

        def codewords(count: int) -> Bits:
            return self.codeword(self.crc.appended(random_bits(generator, count, code.info_bits - self.crc.bits)))

        return mean_power(self.modem, codewords, is_linear=code.is_linear) ** -0.5

    @cached_property
    def has_one_amplitude(self) -> bool:
        return bool(np.allclose(abs(self.modem.constellation.points), 1))

    def codeword(self, bits: Bits) -> Bits:
        """In the order in which it is sent."""
        code = self.code
        word = np.asarray(code.encode(bits))
        if word.shape != (len(bits), code.length):
            raise ProtocolError(f"{code.name}: encode must give the shape {len(bits), code.length}, not {word.shape}")
        if word.max() > 1 or (word.dtype != np.uint8 and not np.isin(word, (0, 1)).all()):
            raise ProtocolError(f"{code.name}: encode must give bits, 0 or 1")
        word = word.astype(np.uint8, copy=False)
        return self.interleaver.interleave(word) if self.interleaver else word

    def waveform(self, bits: Bits) -> Samples:
        return self.scaled(self.modem.modulate(self.codeword(bits)))

    def scaled(self, values: Samples) -> Samples:
        return values if self.amplitude == 1 else values * np.float32(self.amplitude)

    def evidence(self, trials: int) -> Evidence:
        return Evidence(replace(self.modem, antennas=1, multiple=1), trials, self.interleaver)

    def as_sent(self, llrs: Llrs) -> Llrs:
        return self.interleaver.interleave(llrs) if self.interleaver else llrs

    def as_encoded(self, llrs: Llrs) -> Llrs:
        return self.interleaver.deinterleave(llrs) if self.interleaver else llrs
