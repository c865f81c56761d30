"""The contract of a code."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from phy.arrays import Bits, Llrs
from phy.codes.evidence import Evidence
from phy.codes.interleaver import Interleaver
from phy.codes.iteration import Decided, Iterations
from phy.modem.constellation import CONSTELLATIONS, Constellation
from phy.modem.modem import Modem
from protocols.contracts.link_keys import AT_THE_DESTINATION, LinkKeys
from protocols.contracts.setting import CodeSetting
from protocols.errors import ProtocolError
from protocols.keys.kinds import Modulation
from protocols.keys.needs import Needs, when

CANCELLING = Needs(
    lambda use: use.scheme.detectors_in(use) & use.scheme.detectors_with_rounds,
    "where a detector that works in rounds, such as soft-sic, meets overlapping signals",
)


class Soft(NamedTuple):
    """What one call of a decoder gives. LLR = ln P(0)/P(1)."""

    info: Llrs
    """(trials, info_bits): a-posteriori LLRs."""
    coded: Llrs | None = None
    """(trials, length): extrinsic LLRs, which leave out each bit's own input. The iterative detector needs them."""
    state: Any = None
    """It comes back with the next call for the same frames, so that an iterative decoder can go on."""


class Code(LinkKeys):
    """Derive from it, and give `length`, `encode` and `decode`. Your annotated attributes become `scheme.*` keys.

    Every array has a row for each trial. If the code has a key `iterations`, `decode` is called up to that often.
    """

    is_linear: ClassVar[bool] = False

    crc_bits: Literal[0, 16, 32] | None = Field(
        None, description="A CRC beside frame_bits: 0, 16 or 32. If not given, 16 where the relaying needs one."
    )
    modulation: Modulation = "bpsk"
    channel_interleaver: bool = Field(False, description="Whether to shuffle the codeword, against slow fading.")
    sic_rounds: Annotated[int, CANCELLING] = Field(
        4, ge=1, le=100, description="Passes of hard-sic and soft-sic over the signals; the least limit of iterative."
    )

    patience: Annotated[int, when("scheme.detector", "subtract"), AT_THE_DESTINATION] = Field(
        32, ge=0, le=100_000, description="The slots for which subtract keeps a frame that failed, to try it again."
    )

    @property
    @abstractmethod
    def length(self) -> int:
        """The bits of a codeword, for a message of `self.info_bits`."""

    @abstractmethod
    def encode(self, bits: Bits) -> Bits:
        """(trials, info_bits) to (trials, length)."""

    @abstractmethod
    def decode(self, llrs: Llrs, state: Any = None) -> Soft:
        """From the LLRs of a codeword, (trials, length). `state` is None at first."""

    # A code may leave the rest as it is.

    def decide(self, heard: Evidence) -> Decided:
        """All the iterations. Replace it to stop sooner, to work on symbols, or to use `heard.versions`."""
        llrs, state, progress = heard.llrs(), None, Iterations(heard.trials, self.info_bits)
        for iteration in range(1, getattr(self, "iterations", 1) + 1):
            info, _, state = checked_soft(self, self.decode(llrs, state), heard.trials)
            if progress.settle(info[progress.open], iteration):
                break
        return progress.decided

    def version(self, number: int) -> "Code":
        """Another codeword of the same message, for new redundancy. 0 is the first; equal objects count as repeats."""
        return self

    def relay_version(self, relay: str) -> int:
        """The version that a relay sends."""
        return 0

    @property
    def detector_turns(self) -> tuple[int, int]:
        """The most turns that the `iterative` detector takes with `decode`, and the most without progress (0: any)."""
        return max(getattr(self, "iterations", 1), self.sic_rounds), 0

    @property
    def constellation(self) -> Constellation:
        return CONSTELLATIONS[self.modulation]

    @property
    def is_interleaved(self) -> bool:
        """Whether a channel interleaver is put behind it."""
        return self.channel_interleaver

    def interleaver(self, version: int) -> Interleaver | None:
        """Between the code and the modem."""
        return self.setting.interleaver(f"channel {version}", self.length) if self.is_interleaved else None

    @property
    def fixed_bits(self) -> int | None:
        """The `info_bits` of a code that has just one length. `frame_bits` then follows from it."""
        return None

    @property
    def figures(self) -> dict[str, Any]:
        """Properties that a run reports."""
        return {}

    @property
    def info_bits(self) -> int:
        """`frame_bits` and the CRC."""
        return self.setting.frame_bits

    @cached_property
    def setting(self) -> CodeSetting:
        raise AttributeError("a code has a frame length only once it is `built_for` one")

    def built_for(self, setting: CodeSetting) -> Self:
        built = self.model_copy()
        vars(built)["setting"] = setting
        return built


def first_equal_version(code: Code, number: int) -> int:
    """Copies of versions that share this number are the same codeword, and combine as such."""
    own = code.version(number)
    return next((earlier for earlier in range(number) if code.version(earlier) is own), number)


def evidence_of(code: Code, llrs: Mapping[int, Llrs]) -> Evidence:
    """From the LLRs of some of its versions, each (trials, length) and in the code's order."""
    heard = Evidence(Modem(code.constellation, 1, code.length), len(next(iter(llrs.values()))))
    for number, values in llrs.items():
        first = first_equal_version(code, number)
        blank = Evidence(Modem(code.constellation, 1, values.shape[1]), len(values))
        (heard.versions.setdefault(first, blank) if first else heard).add(values)
    return heard


def checked_soft(code: Code, soft: Any, trials: int) -> Soft:
    if not isinstance(soft, Soft):
        raise ProtocolError(f"{code.name}: decode must give Soft(info, coded), not {type(soft).__name__}")
    given = [("info", soft.info, code.info_bits), *([] if soft.coded is None else [("coded", soft.coded, code.length)])]
    for name, llrs, bits in given:
        if np.shape(llrs) != (trials, bits):
            raise ProtocolError(f"{code.name}: Soft.{name} must have the shape {trials, bits}, not {np.shape(llrs)}")
        if np.asarray(llrs).dtype.kind in "bu":
            raise ProtocolError(
                f"{code.name}: Soft.{name} takes LLRs, not bits; for hard decisions give 1.0 - 2.0 * bits"
            )
        if np.isnan(llrs).any():
            raise ProtocolError(f"{code.name}: Soft.{name} has a NaN; LLRs can be as large as 1e13")
    coded = None if soft.coded is None else np.asarray(soft.coded, np.float32)
    return Soft(np.asarray(soft.info, np.float32), coded, soft.state)
