"""All that a receiver has gathered about one codeword."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Llrs
from phy.codes.interleaver import Interleaver
from phy.modem.matching import Matched
from phy.modem.modem import Modem


@dataclass
class Evidence:
    """A code's `decide` gets one. Most need only `llrs()`, and the same of each of the `versions`."""

    modem: Modem
    trials: int
    interleaver: Interleaver | None = None
    """Between the code and the modem."""
    matched: Matched | None = None
    """The copies that came alone, combined by maximum ratio."""
    detected: Llrs | None = None
    """The summed LLRs of those that a detector had to separate from other signals."""
    versions: dict[int, "Evidence"] = field(default_factory=dict)
    """The same for other codewords of the message, by their numbers."""

    def add(self, copy: Matched | Llrs) -> None:
        if isinstance(copy, Matched):
            copy = copy.resized(self.modem.periods)
            self.matched = copy if self.matched is None else Matched.combined([self.matched, copy])
        else:
            self.detected = copy if self.detected is None else self.detected + copy

    def of_trials(self, rows: NDArray[np.intp]) -> "Evidence":
        if len(rows) == self.trials:
            return self
        return Evidence(
            *(self.modem, len(rows), self.interleaver),
            self.matched and self.matched.of_trials(rows),
            None if self.detected is None else self.detected[rows],
            {number: own.of_trials(rows) for number, own in self.versions.items()},
        )

    def llrs(self) -> Llrs:
        """(trials, coded bits), in the code's order. They are 0 if nothing was heard."""
        if self.matched is None:
            nothing = self.detected is None
            return self._in_order(
                np.zeros((self.trials, self.modem.coded_bits), np.float32) if nothing else self.detected
            )
        demapped = self.modem.demap(self.matched)
        return self._in_order(demapped if self.detected is None else demapped + self.detected)

    def nearest(self) -> Llrs:
        """As `llrs`, but with the signs of the nearest symbols where those are known."""
        if self.matched is None or self.detected is not None:
            return self.llrs()
        return self._in_order(self.modem.decide(self.matched))

    def _in_order(self, llrs: Llrs | None) -> Llrs:
        assert llrs is not None
        return self.interleaver.deinterleave(llrs) if self.interleaver else llrs
