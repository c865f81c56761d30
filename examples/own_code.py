"""A code of one's own: Hamming's (7,4), decoded exactly. It then runs under every protocol and relaying rule.

relaysim sweep hamming --plugin examples/own_code.py --vary ebn0_db=0:2:6
relaysim run cooperative --plugin examples/own_code.py --set scheme.name=hamming --set scheme.relaying=af
"""

import itertools
from typing import Any

import numpy as np
from scipy.special import logsumexp

from relaysim.extend import Code, Soft, register

GENERATOR = np.array([[1, 0, 0, 0, 1, 1, 0], [0, 1, 0, 0, 1, 0, 1], [0, 0, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
WORDS = np.array(list(itertools.product((0, 1), repeat=4))) @ GENERATOR % 2


@register("hamming")
class Hamming(Code):
    """The (7,4) Hamming code"""

    is_linear = True

    @property
    def length(self) -> int:
        return 7 * -(-self.info_bits // 4)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        blocks = np.pad(bits, ((0, 0), (0, -self.info_bits % 4))).reshape(len(bits), -1, 4)
        return (blocks @ GENERATOR % 2).reshape(len(bits), -1)

    def decode(self, llrs: np.ndarray, state: Any = None) -> Soft:
        # Each array has a row for each trial. A positive LLR speaks for a 0.
        scores = llrs.reshape(len(llrs), -1, 7) @ (0.5 - WORDS.T)
        each_bit = [logsumexp(scores[..., bit == 0], -1) - logsumexp(scores[..., bit == 1], -1) for bit in WORDS.T]
        posterior = np.stack(each_bit, axis=-1)
        info = posterior[..., :4].reshape(len(llrs), -1)[:, : self.info_bits]
        return Soft(info, posterior.reshape(llrs.shape) - llrs)
