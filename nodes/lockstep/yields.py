"""Finding a forgotten `yield` in a story. An event or a generator that nobody waits for does nothing, in silence.

It reads the bytecode, which a class from a notebook or from another process has too.
"""

import dis
import inspect
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType, FrameType, FunctionType

from protocols.errors import ProtocolError

_TESTS = "POP_JUMP", "JUMP_IF", "TO_BOOL", "UNARY_NOT", "COMPARE_OP", "CONTAINS_OP"
_NOT_AWAITED = "node.{}(…) gives an event, and nothing waits for it. Is a yield missing?"
_ATTRIBUTES = "LOAD_ATTR", "LOAD_METHOD"
_awaited_calls: dict[tuple[int, int], CodeType] = {}
"""By the code's id, because hashing code is slow. Holding the code keeps its id from being used again."""
_latest_awaited: dict[int, CodeType] = {}
"""By the call's offset alone, which is quicker still."""
_plain_calls: dict[tuple[int, int], CodeType] = {}


def check_caller(method: str) -> None:
    """Called by a method of a node. It raises if the story throws the method's event away, or takes it for a value."""
    caller = sys._getframe(2)
    if _latest_awaited.get(caller.f_lasti) is not caller.f_code and not _awaits(caller):
        raise ProtocolError(_NOT_AWAITED.format(method))


def check_no_yield(method: str) -> None:
    """The other way round, for a method that answers at once."""
    caller = sys._getframe(2)
    if (id(caller.f_code), caller.f_lasti) not in _plain_calls:
        following = next(step for step in _steps(caller.f_code) if step.offset > caller.f_lasti)
        if following.opname == "YIELD_VALUE":
            raise ProtocolError(f"node.{method}(…) answers at once, and gives no event; leave out the yield")
        _plain_calls[id(caller.f_code), caller.f_lasti] = caller.f_code


def mistake_of_caller(method: str) -> str | None:
    """What `check_caller` would raise, with its place."""
    caller = sys._getframe(2)
    if _latest_awaited.get(caller.f_lasti) is caller.f_code or _awaits(caller):
        return None
    return f"{Path(caller.f_code.co_filename).name}, line {caller.f_lineno}: {_NOT_AWAITED.format(method)}"


def check_helpers(protocol: type, role: str) -> None:
    """Raises if the role's story, or anything that it calls, calls a generator and does not run it."""
    if forgotten := _forgotten_helper(protocol, getattr(protocol, role)):
        raise ProtocolError(f"{role}, {forgotten}")


def _awaits(caller: FrameType) -> bool:
    code, offset = caller.f_code, caller.f_lasti
    if (id(code), offset) not in _awaited_calls and _is_never_awaited(code, offset):
        return False
    _awaited_calls[id(code), offset] = _latest_awaited[offset] = code
    return True


def _is_never_awaited(code: CodeType, call: int) -> bool:
    steps = _steps(code)
    after = next(place for place, step in enumerate(steps) if step.offset > call)
    if steps[after].opname != "STORE_FAST":
        return _is_thrown_away(steps[after:])
    name = steps[after].argval
    uses = [place for place, step in enumerate(steps) if _loads(step, name)]
    return all(_is_thrown_away(steps[place + 1 :]) for place in uses)


def _loads(step: dis.Instruction, name: str) -> bool:
    """Newer Pythons load two variables in one step."""
    names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
    return "LOAD_FAST" in step.opname and name in names


def _is_thrown_away(following: list[dis.Instruction]) -> bool:
    """Whether a value is dropped, or only tested."""
    if following[0].opname in ("LOAD_CONST", "LOAD_SMALL_INT"):
        return following[1].opname.startswith(("COMPARE_OP", "CONTAINS_OP"))
    return following[0].opname.startswith(("POP_TOP", *_TESTS))


@lru_cache(maxsize=64)
def _forgotten_helper(protocol: type, story: FunctionType) -> str | None:
    functions = [inspect.unwrap(story)]
    for function in functions:
        for code in codes_in(function.__code__):
            for name, line in _statement_calls(code):
                if _is_generator(_meaning(name, function, protocol)):
                    place = f"{Path(code.co_filename).name}, line {line}"
                    return f"{place}: {'.'.join(name)}(…) is a generator that nobody runs. Is a `yield from` missing?"
            if line := _tests_is_busy_itself(code):
                place = f"{Path(code.co_filename).name}, line {line}"
                return f"{place}: node.is_busy is a method, and so is always true; write node.is_busy()"
            for word in code.co_names:
                called = (getattr(protocol, word, None), function.__globals__.get(word))
                functions += [each for each in called if _is_the_users(each, function) and each not in functions]
    return None


def _tests_is_busy_itself(code: CodeType) -> int | None:
    """The line that does. A story from before there was such a method may have set an attribute of that name."""
    steps = _steps(code)
    if any(step.opname == "STORE_ATTR" and step.argval == "is_busy" for step in steps):
        return None
    for owner, step, following in zip(steps, steps[1:], steps[2:], strict=False):
        if (owner.argval, step.argval) == ("node", "is_busy") and following.opname.startswith(_TESTS):
            return _start(step)[0]
    return None


def _is_the_users(thing: object, story: FunctionType) -> bool:
    return isinstance(thing, FunctionType) and (
        thing.__module__ == story.__module__ or inspect.isgeneratorfunction(thing)
    )


def _statement_calls(code: CodeType) -> Iterator[tuple[list[str], int | None]]:
    """The dotted name and the line of each call whose value is dropped."""
    steps = _steps(code)
    for place, call in enumerate(steps[:-1]):
        if not (call.opname.startswith("CALL") and steps[place + 1].opname == "POP_TOP"):
            continue
        # The steps that load the callee start where the call does, and come first.
        callee = [step for step in steps[:place] if _start(step) == _start(call) and step.opname.startswith("LOAD")]
        if callee and _start(call)[1] is not None and all(step.opname in _ATTRIBUTES for step in callee[1:]):
            yield [str(step.argval) for step in callee], _start(call)[0]


def _meaning(name: list[str], function: FunctionType, protocol: type) -> object:
    """What a dotted name stands for in a function, as far as that is known before it runs."""
    first, *attributes = name
    enclosed = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    inner = {code.co_name: code for code in codes_in(function.__code__) if code is not function.__code__}
    meaning: object
    if first == "self":
        meaning = protocol
    elif first in inner:
        meaning = inner[first]
    elif first in enclosed:
        meaning = enclosed[first].cell_contents
    else:
        meaning = None if first in function.__code__.co_varnames else function.__globals__.get(first)
    for attribute in attributes:
        meaning = getattr(meaning, attribute, None)
    return meaning


def _is_generator(thing: object) -> bool:
    if isinstance(thing, CodeType):
        return bool(thing.co_flags & inspect.CO_GENERATOR)
    return inspect.isgeneratorfunction(thing)


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """Itself, and all that are defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]


def _start(step: dis.Instruction) -> tuple[int | None, int | None]:
    return (step.positions.lineno, step.positions.col_offset) if step.positions else (None, None)
