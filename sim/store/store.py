"""The result store: one SQLite file. docs/reference/store.md describes its format."""

import io
import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from sim.basics import strict_json
from sim.basics.errors import SweepError
from sim.basics.version import package_version
from sim.runs.batches import Batch
from sim.runs.model_version import model_version
from sim.store.connection import APPLICATION_ID, FORMAT, connect, damaged
from sim.store.point_lists import Points
from sim.store.points import SweepPoint, ThresholdPoint

_KINDS: dict[str, type[SweepPoint | ThresholdPoint]] = {"sweep": SweepPoint, "threshold": ThresholdPoint}
_SCHEMA = f"""
BEGIN IMMEDIATE;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE IF NOT EXISTS points (
    key TEXT PRIMARY KEY, scenario TEXT NOT NULL, model_version TEXT NOT NULL, package_version TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS batches (
    point TEXT NOT NULL REFERENCES points, batch INTEGER NOT NULL, trials INTEGER NOT NULL, nodes INTEGER NOT NULL,
    duration INTEGER NOT NULL, delay REAL NOT NULL, energy REAL NOT NULL, bit_errors BLOB NOT NULL,
    PRIMARY KEY (point, batch));
CREATE TABLE IF NOT EXISTS results (
    key TEXT PRIMARY KEY, kind TEXT NOT NULL, extent INTEGER NOT NULL, document TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS details (
    point TEXT NOT NULL REFERENCES points, batch INTEGER NOT NULL, warnings TEXT NOT NULL, arrays BLOB NOT NULL,
    PRIMARY KEY (point, batch));
COMMIT;
"""


class Store:
    """Writes take effect at `commit`, all or none. A batch has one row, so it cannot count twice."""

    def __init__(self, path: str | os.PathLike[str], *, create: bool) -> None:
        self.path = Path(path)
        self._database = connect(self.path, create=create)
        try:
            tables = self._execute("SELECT name FROM sqlite_master")
            self._has_details = create or ("details",) in tables
            if create and ("details",) not in tables:
                with self._failures_named():
                    self._database.executescript(_SCHEMA)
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
        for warnings, arrays in self._execute(query, key, index) if self._has_details else ():
            return tuple(json.loads(warnings)), dict(np.load(io.BytesIO(arrays))) or None
        return ()

    def put_batch(self, key: str, scenario_json: str, index: int, batch: Batch) -> None:
        point = key, scenario_json, model_version(json.loads(scenario_json)), package_version()
        self._execute("INSERT OR IGNORE INTO points VALUES (?, ?, ?, ?)", *point)
        packed = zlib.compress(batch.bit_errors.astype("<i4").tobytes(), 1)
        row = key, index, *batch.bit_errors.shape[:2], batch.duration, batch.delay, batch.energy, packed
        self._execute("INSERT OR IGNORE INTO batches VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *row)
        if batch.details or batch.warnings:
            details: dict[str, Any] = batch.details or {}
            np.savez_compressed(arrays := io.BytesIO(), **details)
            own = json.dumps(batch.warnings), arrays.getvalue()
            self._execute("INSERT OR IGNORE INTO details VALUES (?, ?, ?, ?)", key, index, *own)

    def put_result(self, key: str, result: SweepPoint | ThresholdPoint) -> None:
        """A result never gives way to one that rests on less."""
        kind = next(name for name, result_type in _KINDS.items() if isinstance(result, result_type))
        self._execute(
            "INSERT INTO results VALUES (?, ?, ?, ?) ON CONFLICT (key) DO UPDATE"
            " SET extent = excluded.extent, document = excluded.document WHERE excluded.extent >= extent",
            *(key, kind, result.extent, strict_json.dumps(result.to_dict(), compact=True)),
        )

    def result(self, key: str) -> SweepPoint | ThresholdPoint | None:
        return next(iter(self._parsed(self._execute("SELECT kind, document FROM results WHERE key = ?", key))), None)

    def results(self) -> list[SweepPoint | ThresholdPoint]:
        return self._parsed(self._execute("SELECT kind, document FROM results ORDER BY rowid"))

    def _parsed(self, rows: Sequence[Any]) -> list[SweepPoint | ThresholdPoint]:
        with self._failures_named():
            return [_KINDS[kind].from_dict(json.loads(document)) for kind, document in rows]

    def commit(self) -> None:
        with self._failures_named():
            self._database.commit()

    def close(self) -> None:
        self._database.close()

    def _execute(self, query: str, *values: Any) -> Sequence[Any]:
        with self._failures_named():
            return self._database.execute(query, values).fetchall()

    @contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, zlib.error, BadZipFile, ValueError, KeyError, TypeError) as error:
            if isinstance(error, sqlite3.OperationalError) and error.sqlite_errorname != "SQLITE_ERROR":
                raise SweepError(f"cannot use the store {self.path}: {error}. What it held is still there") from None
            raise damaged(self.path, error) from None


def read_store(path: str | os.PathLike[str]) -> Points[SweepPoint | ThresholdPoint]:
    """Every sweep point and threshold in a store, of any model version."""
    with closing(Store(path, create=False)) as store:
        return Points(store.results())
