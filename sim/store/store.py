"""The result store: one SQLite file. docs/reference/store.md describes its format."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from sim.basics.errors import SweepError
from sim.basics.version import package_version
from sim.runs.batches import Batch
from sim.runs.model_version import model_version
from sim.store.connection import connect, damaged, refuse_newer, when_free
from sim.store.formats import FORMAT, STEPS, document_text, packed_arrays, read_arrays, read_document
from sim.store.point_lists import Points
from sim.store.points import SweepPoint, ThresholdPoint

_KINDS: dict[str, type[SweepPoint | ThresholdPoint]] = {"sweep": SweepPoint, "threshold": ThresholdPoint}
_DAMAGE = sqlite3.DatabaseError, zlib.error, BadZipFile, ValueError, LookupError, TypeError


class Store:
    """Writes wait in memory and take effect at `commit`, all or none. So the file is locked only during a commit.

    A batch has one row, so it cannot count twice.
    """

    def __init__(self, path: str | os.PathLike[str], *, create: bool) -> None:
        self.path = Path(path)
        self._database = connect(self.path, create=create)
        self._pending: list[tuple[Any, ...]] = []
        try:
            if not self._execute("SELECT name FROM sqlite_master") and create:
                self._write_pending()
        except BaseException:
            self.close()
            raise

    def model_versions(self) -> dict[str, set[str]]:
        """Those that have simulated each scheme here."""
        versions: dict[str, set[str]] = {}
        for name, version in self._execute(
            "SELECT DISTINCT json_extract(scenario, '$.scheme.name'), model_version FROM points"
        ):
            versions.setdefault(name, set()).add(version)
        return versions

    def batch(self, key: str, index: int) -> Batch | None:
        query = "SELECT trials, nodes, duration, delay, energy, bit_errors FROM batches WHERE point = ? AND batch = ?"
        with self._failures_named():
            for trials, nodes, *usage, packed in self._execute(query, key, index):
                return Batch(
                    np.frombuffer(zlib.decompress(packed), "<i4").reshape(trials, nodes, -1),
                    *usage,
                    *self._details(key, index),
                )
        return None

    def _details(self, key: str, index: int) -> tuple[Any, ...]:
        query = "SELECT warnings, arrays FROM details WHERE point = ? AND batch = ?"
        has_details = self._execute("SELECT 1 FROM sqlite_master WHERE name = 'details'")
        for warnings, arrays in self._execute(query, key, index) if has_details else ():
            return tuple(json.loads(warnings)), *read_arrays(arrays)
        return ()

    def put_batch(self, key: str, scenario_json: str, index: int, batch: Batch) -> None:
        point = key, scenario_json, model_version(json.loads(scenario_json)), package_version()
        self._put("INSERT OR IGNORE INTO points VALUES (?, ?, ?, ?)", *point)
        packed = zlib.compress(batch.bit_errors.astype("<i4").tobytes(), 1)
        row = key, index, *batch.bit_errors.shape[:2], batch.duration, batch.delay, batch.energy, packed
        self._put("INSERT OR IGNORE INTO batches VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *row)
        if batch.details or batch.warnings or batch.measures:
            own = json.dumps(batch.warnings), packed_arrays(batch)
            self._put("INSERT OR IGNORE INTO details VALUES (?, ?, ?, ?)", key, index, *own)

    def put_result(self, key: str, result: SweepPoint | ThresholdPoint) -> None:
        """A result never gives way to one that rests on less."""
        kind = next(name for name, result_type in _KINDS.items() if isinstance(result, result_type))
        self._put(
            "INSERT INTO results VALUES (?, ?, ?, ?) ON CONFLICT (key) DO UPDATE"
            " SET extent = excluded.extent, document = excluded.document WHERE excluded.extent >= extent",
            *(key, kind, result.extent, document_text(result.to_dict())),
        )

    def result(self, key: str) -> SweepPoint | ThresholdPoint | None:
        return next(iter(self._parsed(self._execute("SELECT kind, document FROM results WHERE key = ?", key))), None)

    def results(self) -> list[SweepPoint | ThresholdPoint]:
        return self._parsed(self._execute("SELECT kind, document FROM results ORDER BY rowid"))

    def _parsed(self, rows: Sequence[Any]) -> list[SweepPoint | ThresholdPoint]:
        with self._failures_named():
            return [_KINDS[kind].from_dict(read_document(document)) for kind, document in rows]

    def commit(self) -> None:
        if self._pending:
            self._write_pending()

    def close(self) -> None:
        self._database.close()

    def _put(self, statement: str, *values: Any) -> None:
        self._pending.append((statement, *values))

    def _write_pending(self) -> None:
        """An older store gets the present format in the same transaction."""
        try:
            self._execute("BEGIN EXCLUSIVE")
            ((version,),) = self._execute("PRAGMA user_version")
            refuse_newer(self.path, version)
            if version < FORMAT:
                for statement in chain(*STEPS[version:], [f"PRAGMA user_version = {FORMAT}"]):
                    self._execute(statement)
            for write in self._pending:
                self._execute(*write)
            self._execute("COMMIT")
            self._pending.clear()
        finally:
            with suppress(sqlite3.Error):  # What cannot be undone now is undone by whoever opens the store next.
                self._database.rollback()

    def _execute(self, query: str, *values: Any) -> Sequence[Any]:
        with self._failures_named():
            return when_free(self._database, self.path, query, values)

    @contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            if isinstance(error, sqlite3.OperationalError) and error.sqlite_errorname != "SQLITE_ERROR":
                raise SweepError(f"cannot use the store {self.path}: {error}. What it held is still there") from None
            raise damaged(self.path, error) from None


def read_store(path: str | os.PathLike[str]) -> Points[SweepPoint | ThresholdPoint]:
    """Every sweep point and threshold in a store, of any model version."""
    with closing(Store(path, create=False)) as store:
        return Points(store.results())
