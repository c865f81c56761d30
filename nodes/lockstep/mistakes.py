"""Saying where a story went wrong: the node, the time, and the line of the user's own."""

import os
import traceback
from pathlib import Path
from types import FrameType
from typing import Any

import simpy

from nodes.lockstep.clock import story_of
from protocols.errors import ProtocolError

_ROOT = Path(__file__).parents[2]
_NO_STORIES = (
    "nodes",
    "phy",
    "protocols/contracts",
    "protocols/receivers",
    "protocols/codes",
    Path(simpy.__file__).parent,
)
_ENGINE = tuple(str(_ROOT / folder) + os.sep for folder in _NO_STORIES)


class Explained(ProtocolError):
    """From a guard of the engine. It says where already."""


def explained(error: BaseException, node: str, time: float) -> ProtocolError:
    """With the last line of the protocol's own that it went through."""
    steps = traceback.walk_tb(error.__traceback__)
    own = [(frame, line) for frame, line in steps if not frame.f_code.co_filename.startswith(_ENGINE)]
    where = f", {_place(*own[-1])}" if own else ""
    cause = str(error) if isinstance(error, ProtocolError) else f"{type(error).__name__}: {error}"
    is_an_event = any(f"'{kind}' object" in cause for kind in ("Request", "Wait", "Event"))
    hint = ". Is a yield missing?" if is_an_event else ""
    return ProtocolError(f"{node} at time {time}{where}: {cause}{hint}")


def explained_at(env: simpy.Environment, error: Exception, node: str) -> ProtocolError:
    """For an error that has ended one of that node's processes, or that comes from SimPy."""
    if env.active_process is None or "Invalid yield" not in str(error):
        return explained(_first_raised(error), node, env.now)
    story = story_of(env.active_process)
    value = str(error).rpartition("Invalid yield value ")[2]
    hint = ". Run a generator with `yield from`" if "generator object" in value else ""
    return ProtocolError(f"{node} at time {env.now}, {place_of(story)}: it yields {value}, which is no event{hint}")


def _first_raised(error: BaseException) -> BaseException:
    """SimPy hands a copy of a process's error to whoever waits for that process."""
    while type(error.__cause__) is type(error) and error.__cause__ and error.__cause__.args == error.args:
        error = error.__cause__
    return error


def place_of(generator: Any) -> str:
    while getattr(generator.gi_yieldfrom, "gi_frame", None):
        generator = generator.gi_yieldfrom
    return _place(generator.gi_frame, generator.gi_frame.f_lineno)


def _place(frame: FrameType, line: int) -> str:
    return f"{Path(frame.f_code.co_filename).name}, line {line}"
