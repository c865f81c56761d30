"""Whether this process runs what the user's files say. Python reads a module once, and misses every later edit."""

import ast
import marshal
import struct
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import cache_from_source
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import psutil

from nodes.lockstep.yields import codes_in
from sim.basics.digest import live_digest, source_digest
from sim.scenario.plugins.finding import Source, absolute_name, parsed

_CLOCK_ERROR_SECONDS = 2


class _Import(NamedTuple):
    spec: ModuleSpec | None
    """Each import and each reload makes a new one."""
    text: bytes | None
    """None if the file had changed before we first looked."""


_IMPORTS: dict[str, _Import] = {}
_BEFORE_IMPORT: dict[str, bytes] = {}
"""By path: what a file said when we last saw it not yet imported, as one that a function imports."""


def outdated(sources: Mapping[str, Source], in_use: Iterable[Any] = ()) -> list[str]:
    """The modules of which this process has another version than the disk. `in_use` is what else it holds."""
    loaded = {name: sys.modules[name] for name in sources if name in sys.modules}
    _BEFORE_IMPORT.update((source.path, source.text) for name, source in sources.items() if name not in loaded)
    if stale := [name for name, module in loaded.items() if not _is_as_on_disk(name, module, sources[name])]:
        return stale
    # A reload leaves behind whatever `from module import …` has copied.
    edited = {name: module for name, module in loaded.items() if _may_have_changed(module, sources[name])}
    held = [*in_use, *(value for module in loaded.values() for value in vars(module).values())]
    return [
        name
        for name, module in edited.items()
        if _has_other_code(held, sources[name].path, _IMPORTS[name].text or b"")
        or any(_has_old_copies(other, sources[each].text, module) for each, other in loaded.items())
    ]


def changed_constants(name: str, text: bytes) -> dict[str, Any]:
    """Those that have another value than in the file, as after `module.GAIN = 2`."""
    live = vars(sys.modules[name]) if name in sys.modules else {}
    values = ((key, live.get(key), written) for key, written in _constants(text).items())
    return {key: value for key, value, written in values if isinstance(value, Number | str) and value != written}


@lru_cache(maxsize=256)
def essence(text: bytes) -> str:
    return source_digest([text]) if parsed(text).body else ""


def _is_as_on_disk(name: str, module: ModuleType, source: Source) -> bool:
    if name not in _IMPORTS or _IMPORTS[name].spec is not module.__spec__:
        _IMPORTS[name] = _Import(module.__spec__, None if _shows_an_edit(name, module, source) else source.text)
    if (text := _IMPORTS[name].text) is not None and essence(text) == essence(source.text):
        return True
    with suppress(OSError):  # Python would trust it after an edit that keeps the file's size and second.
        Path(cache_from_source(source.path)).unlink()
    return False


def _shows_an_edit(name: str, module: ModuleType, source: Source) -> bool:
    """Between its import and our first look. An edit that may have come before the import counts too."""
    if essence(_BEFORE_IMPORT.pop(source.path, source.text)) != essence(source.text):
        return True
    may_have_changed = _may_have_changed(module, source)
    with suppress(OSError, EOFError, ValueError):
        cached, status = Path(cache_from_source(source.path)).read_bytes(), Path(source.path).stat()
        is_trusted = cached[8:16] == struct.pack("<II", int(status.st_mtime) % 2**32, status.st_size % 2**32)
        was_run = is_trusted or (may_have_changed and not sys.dont_write_bytecode)
        if was_run and _unplaced(marshal.loads(cached[16:])) not in _codes(source.text):
            return True
    if not may_have_changed:
        return False
    has_other_code = _has_other_code(vars(module).values(), source.path, source.text)
    return has_other_code or bool(changed_constants(name, source.text))


def _may_have_changed(module: ModuleType, source: Source) -> bool:
    """Since this process began. Another loader, such as pytest's, rewrites the code, which then proves nothing."""
    with suppress(OSError):
        status = Path(source.path).stat()
        is_recent = max(status.st_mtime, status.st_ctime) > psutil.Process().create_time() - _CLOCK_ERROR_SECONDS
        return is_recent and type(module.__loader__) is SourceFileLoader
    return False


def _has_other_code(things: Iterable[Any], path: str, text: bytes) -> bool:
    """Whether a function or a class among them came from that file, but not from this text."""
    members = (each for thing in things for each in (vars(thing).values() if isinstance(thing, type) else [thing]))
    codes = (each.__code__ for each in members if isinstance(each, FunctionType))
    return any(_unplaced(code) not in _codes(text) for code in codes if code.co_filename == path)


def _has_old_copies(importer: ModuleType, text: bytes, module: ModuleType) -> bool:
    for statement in parsed(text).body:
        if isinstance(statement, ast.ImportFrom) and absolute_name(statement, importer.__package__) == module.__name__:
            for each in statement.names:
                name = each.asname or each.name
                copy, original = vars(importer).get(name), vars(module).get(each.name)
                is_a_copy = copy is not None and copy is not original and not _assignments(text)[name]
                if is_a_copy and live_digest(copy, module.__name__) != live_digest(original, module.__name__):
                    return True
    return False


@lru_cache(maxsize=256)
def _codes(text: bytes) -> frozenset[CodeType]:
    with suppress(SyntaxError, ValueError):
        return frozenset(codes_in(_unplaced(compile(text, "", "exec", dont_inherit=True))))
    return frozenset()


def _unplaced(code: CodeType) -> CodeType:
    """Without line numbers, which a comment would shift."""
    constants = tuple(_unplaced(each) if isinstance(each, CodeType) else each for each in code.co_consts)
    return code.replace(co_firstlineno=1, co_linetable=b"", co_consts=constants)


@lru_cache(maxsize=256)
def _constants(text: bytes) -> dict[str, Any]:
    """The numbers and texts that a module sets once."""
    constants = {}
    for statement in parsed(text).body:
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], value=value) | ast.AnnAssign(ast.Name(id=name), _, value):
                with suppress(ValueError, TypeError):
                    if value and isinstance(written := ast.literal_eval(value), Number | str):
                        constants[name] = written
    imported = {node.asname or node.name for node in ast.walk(parsed(text)) if isinstance(node, ast.alias)}
    once = {name for name in constants.keys() - imported if _assignments(text)[name] == 1}
    return {} if "*" in imported else {name: constants[name] for name in sorted(once)}


@lru_cache(maxsize=256)
def _assignments(text: bytes) -> Counter[str]:
    names = (node for node in ast.walk(parsed(text)) if isinstance(node, ast.Name))
    return Counter(name.id for name in names if isinstance(name.ctx, ast.Store))
