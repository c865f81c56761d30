"""Apart from the schedules, so that the command line can name it without waiting for their imports."""

import traceback
from collections.abc import Callable
from pathlib import Path


class ProtocolError(RuntimeError):
    """A schedule or a role breaks the rules of the network."""


class NoSamples(ProtocolError):
    def __init__(self, culprit: str = "a role") -> None:
        super().__init__(culprit)

    def __str__(self) -> str:
        return (
            f"{self.args[0]} reads or changes a waveform, but the ideal code has none and cannot honour that; choose a"
            " real code, such as scheme.name = nr-ldpc"
        )


class NoCompression(ProtocolError):
    def __str__(self) -> str:
        return "only scheme.name = ideal can compress; a real code would need a quantiser and a Wyner-Ziv code"


class WrongArgument(ProtocolError):
    """A user's rule or story has called a method wrongly. Whoever runs it adds the user's line."""


class BeyondTheIdealCode(ProtocolError):
    """The channels alone do not tell what a receiver can make of some signals. Its argument says why."""

    def __str__(self) -> str:
        return f"scheme.name = ideal cannot honour this: {self.args[0]}. Choose a real code"


class ScriptError(ValueError):
    """A test's script names a signal or a message that was never sent."""


def failure_in(function: Callable[..., object], error: Exception) -> str:
    """It completes a sentence about a user's function, with the line through which the error came."""
    own = getattr(function, "__code__", None)
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code is own]
    place = f" at {Path(own.co_filename).name}, line {lines[-1]}" if own and lines else ""
    is_plain = type(error) is ValueError or isinstance(error, ProtocolError)
    cause = str(error) if is_plain else f"{type(error).__name__}: {error}"
    return f"fails{place}: {cause}"
