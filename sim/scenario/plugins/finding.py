"""Which of the user's modules a part can import. Nothing is run to find that out."""

import ast
import dis
import site
import sys
import sysconfig
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

from sim.basics.digest import reached_from
from sim.basics.shadowing import PACKAGES


class Source(NamedTuple):
    path: str
    text: bytes
    is_package: bool


def imports_of(own: type) -> list[str]:
    """The names of all modules that a class, or the file that defines it, may use."""
    module, names = sys.modules.get(own.__module__), [own.__module__]
    if module and (file := vars(module).get("__file__")):
        with suppress(OSError):
            names += imports_in(Path(file).read_bytes(), module.__package__)
    reached = list(reached_from(own))
    words = {word for thing in reached if isinstance(thing, CodeType) for word in thing.co_names}
    for thing in reached:
        if isinstance(thing, CodeType):
            imported = (step.argval for step in dis.get_instructions(thing) if step.opname == "IMPORT_NAME")
            names += [name for base in imported for name in _with_submodules(base, words)]
        elif isinstance(thing, ModuleType):
            names += _with_submodules(thing.__name__, words)
        else:
            names.append(str(thing.__module__ if isinstance(thing, type | FunctionType) else type(thing).__module__))
    return list(dict.fromkeys(names))


def own_sources(names: Iterable[str]) -> dict[str, Source]:
    """Those of these modules that are the user's, and all that they import in turn, as they are on disk."""
    sources, waiting, seen = dict[str, Source](), list(names), {"", "__main__", "__mp_main__"}
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        parent = name.rpartition(".")[0]
        waiting.append(parent)
        if source := _source_of(name):
            sources[name] = source
            waiting += imports_in(source.text, name if source.is_package else parent)
            if source.is_package and (package := sys.modules.get(name)):
                waiting += [f"{name}.{each}" for each in vars(package).get("__all__", ())]
    return dict(sorted(sources.items()))


@lru_cache(maxsize=256)
def parsed(text: bytes) -> ast.Module:
    """Empty for a file that is no Python, as in the middle of an edit."""
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.parse("")


def absolute_name(statement: ast.ImportFrom, package: str | None) -> str:
    with suppress(ImportError):
        return resolve_name("." * statement.level + (statement.module or ""), package)
    return ""


@lru_cache(maxsize=256)
def imports_in(text: bytes, package: str | None) -> tuple[str, ...]:
    """At any depth. What follows `from a import` may be a module too."""
    names: list[str] = []
    for node in ast.walk(parsed(text)):
        match node:
            case ast.Import():
                names += [each.name for each in node.names]
            case ast.ImportFrom() if base := absolute_name(node, package):
                names += [base, *(f"{base}.{each.name}" for each in node.names)]
            case ast.Call(args=[ast.Constant(value=str(name)), *_]):
                if ast.unparse(node.func).endswith(("import_module", "__import__")):
                    with suppress(ImportError):
                        names.append(resolve_name(name, package))
    return tuple(names)


def _with_submodules(name: str, words: Collection[str]) -> Iterator[str]:
    """Those that code with these words may name, as in `package.module.function()`."""
    yield name
    spec = None if name.partition(".")[0] in PACKAGES else _spec_of(name)
    if spec and spec.submodule_search_locations and not (spec.origin and _is_installed(spec.origin)):
        for word in words:
            yield from _with_submodules(f"{name}.{word}", words)


def _source_of(name: str) -> Source | None:
    if name.partition(".")[0] in PACKAGES or not (spec := _spec_of(name)):
        return None
    if not (spec.origin and spec.origin.endswith(".py")) or _is_installed(spec.origin):
        return None
    try:
        return Source(spec.origin, Path(spec.origin).read_bytes(), spec.submodule_search_locations is not None)
    except OSError:
        return None


def _spec_of(name: str) -> ModuleSpec | None:
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    parent, _, last = name.rpartition(".")
    if not parent:
        return find_spec(name) if name else None
    # `find_spec` would run the parent.
    folders = getattr(_spec_of(parent), "submodule_search_locations", None)
    return PathFinder.find_spec(last, list(folders)) if folders else None


def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    return any(map(path.is_relative_to, _libraries())) or bool({"site-packages", "dist-packages"} & set(path.parts))


@cache
def _libraries() -> list[Path]:
    folders = [*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in folders]
