"""A real code with another modulation or code rate, for one transmission. Each error says what to write instead."""

from numbers import Real

import numpy as np
from pydantic import ValidationError

from phy.randomness import random_bits, stream
from protocols.contracts.code import Code
from protocols.contracts.transceiver import Mode
from protocols.errors import ProtocolError


def checked_mode(mode: Mode) -> Mode:
    """In plain values, with one spelling."""
    if mode.rate is not None:
        raise ProtocolError("rate= is for the ideal code; give a real one modulation= or code_rate=")
    if not isinstance(mode.modulation, str | None):
        raise ProtocolError(f'a modulation is a name, such as "16qam", not {mode.modulation!r:.60}')
    if not isinstance(mode.code_rate, Real | str | None) or isinstance(mode.code_rate, bool):
        raise ProtocolError(f'a code_rate is a number, or text such as "2/3", not {mode.code_rate!r:.60}')
    code_rate = float(mode.code_rate) if isinstance(mode.code_rate, Real) else mode.code_rate
    return Mode(None, mode.modulation and str(mode.modulation).lower(), code_rate)


def keys_in_mode(keys: Code, mode: Mode) -> Code:
    changed = keys.model_dump(exclude_none=True)
    if mode.modulation is not None:
        changed["modulation"] = mode.modulation
    if mode.code_rate is not None:
        if "code_rate" not in type(keys).model_fields:
            raise ProtocolError(
                f"{keys.name} has no key code_rate, so a frame cannot have one of its own; give only modulation=, or"
                " choose a code that has it, such as nr-ldpc"
            )
        changed.pop("coded_bits", None)
        changed["code_rate"] = mode.code_rate
    try:
        return type(keys).model_validate(changed)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise ProtocolError(f"{keys.name} cannot be sent with {mode!s:.60}: {problem}") from None


def check_mode(usual: Code, code: Code, mode: Mode) -> None:
    """Both are built for their frames."""
    try:
        _ = code.length  # A code lays itself out only now.
    except ValueError as error:
        raise ProtocolError(f"{code.name} cannot be sent with {mode}: {error}") from None
    if code.modulation != usual.modulation and code.constellation is usual.constellation:
        raise ProtocolError(f"{code.name} has a constellation of its own, so it cannot be sent with {mode}")


def check_same_codeword(first: Code, second: Code) -> None:
    message = random_bits(stream(0, "codeword"), 1, first.info_bits)
    if first is not second and not np.array_equal(first.encode(message), second.encode(message)):
        raise ProtocolError(
            f"it combines copies that were sent with different modulations or code rates, for which {first.name} has"
            " different codewords. Send a frame's copies alike, with another version= for new redundancy"
        )
