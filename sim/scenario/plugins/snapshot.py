"""The user's modules as they were when a sweep began. Workers import these, whatever their disks say by then."""

import hashlib
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from types import ModuleType
from typing import Any, Self

from sim.scenario.plugins.edits import changed_constants, essence
from sim.scenario.plugins.finding import Source, own_sources


@dataclass(frozen=True)
class Snapshot:
    sources: dict[str, Source]
    constants: dict[str, dict[str, Any]]
    """By module: those that this process has set to other values than the file's."""

    @classmethod
    def of(cls, imports: Iterable[str]) -> Self:
        sources = own_sources(imports)
        return cls(sources, {name: changed_constants(name, source.text) for name, source in sources.items()})

    @property
    def digest(self) -> str:
        described = [(name, self.version_of(name)) for name in self.sources]
        return hashlib.sha256(repr(described).encode()).hexdigest()

    def serve(self) -> None:
        """On a worker. A cluster's worker may have imported older versions for an earlier sweep."""
        if _SERVED not in sys.meta_path:
            sys.meta_path.insert(0, _SERVED)
        served = _SERVED.snapshots
        imported = [name for name in self.sources if name in sys.modules]
        if any(name not in served or served[name].version_of(name) != self.version_of(name) for name in imported):
            for name in imported:
                del sys.modules[name]
        served.update(dict.fromkeys(self.sources, self))

    def version_of(self, name: str) -> tuple[str, dict[str, Any]]:
        return essence(self.sources[name].text), self.constants[name]


class _Finder:
    def __init__(self) -> None:
        self.snapshots: dict[str, Snapshot] = {}

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not (snapshot := self.snapshots.get(name)):
            return None
        # A module may read the files beside it, so a copy on this machine lends its place.
        copy, source = PathFinder.find_spec(name, path), snapshot.sources[name]
        has_copy = copy and copy.origin and bool(copy.submodule_search_locations) == source.is_package
        file = str(copy.origin) if copy and has_copy else source.path
        return spec_from_file_location(name, file, loader=_Loader(name, file, snapshot))


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, snapshot: Snapshot) -> None:
        super().__init__(name, path)
        self._text, self._constants = snapshot.sources[name].text, snapshot.constants[name]

    def exec_module(self, module: ModuleType) -> None:
        exec(compile(self._text, self.path, "exec", dont_inherit=True), vars(module))
        vars(module).update(self._constants)


_SERVED = _Finder()
