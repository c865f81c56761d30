"""Opening a store's file, waiting for its lock, and naming what is wrong with one that will not open."""

import os
import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path, PurePath
from typing import Any

from sim.basics.errors import InputError, SweepError, warn
from sim.basics.files import is_read_only, note_input
from sim.store.formats import APPLICATION_ID, FORMAT

# Python handles no signal while SQLite waits, so SQLite only waits for a moment at a time.
_MOMENT_SECONDS = 0.1
_SILENT_SECONDS, _LONGEST_WAIT_SECONDS = 1.0, 60.0


def connect(path: Path, *, create: bool) -> sqlite3.Connection:
    note_input(path)
    size = _size(path, create)
    if size or not create:
        _check_header(path, size)
    if create:
        _check_writable(path)
    try:
        # Even a reader may have to roll back what a killed writer left.
        uri = f"{address(path.absolute())}?mode={'rwc' if create else 'rw'}"
        return sqlite3.connect(uri, uri=True, timeout=_MOMENT_SECONDS, isolation_level=None)
    except sqlite3.Error as error:
        raise InputError(f"cannot open the store {path}: {error}") from None


def when_free(database: sqlite3.Connection, path: Path, query: str, values: Sequence[Any]) -> list[Any]:
    """The rows of a query, once no other program holds the store."""
    began, has_said_so = time.monotonic(), False
    while True:
        try:
            return database.execute(query, values).fetchall()
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise
        waited = time.monotonic() - began
        if waited >= _LONGEST_WAIT_SECONDS:
            raise SweepError(
                f"cannot use the store {path}: another program keeps it locked; close that one. What it held is still"
                " there"
            )
        if waited >= _SILENT_SECONDS and not has_said_so:
            warn(f"another program holds the store {path}; waiting for up to {_LONGEST_WAIT_SECONDS:g} s")
            has_said_so = True


def refuse_newer(path: Path, version: int) -> None:
    if version > FORMAT:
        raise InputError(f"{path} has store format {version}, and this relaysim reads up to {FORMAT}; upgrade relaysim")


def address(path: PurePath) -> str:
    r"""SQLite takes no host, so a Windows share's server goes into the path.

    >>> from pathlib import PureWindowsPath
    >>> address(PureWindowsPath(r"\\server\share\a b.db")), address(PureWindowsPath(r"C:\a.db"))
    ('file:////server/share/a%20b.db', 'file:///C:/a.db')
    """
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest}" if rest.startswith("/") else f"file:////{rest}"


def damaged(path: Path, detail: object) -> InputError:
    return InputError(f"the store {path} is cut short or damaged ({detail}); restore a copy, or use a new file")


def _size(path: Path, create: bool) -> int:
    try:
        size = path.stat().st_size
    except OSError as error:
        if create and isinstance(error, FileNotFoundError):
            return 0
        raise InputError(f"cannot read the store {path}: {error.strerror}") from None
    if not path.is_file():
        raise InputError(f"{path} is not a file, so it cannot be a store; name a file")
    if not os.access(path, os.R_OK):
        raise InputError(f"cannot read the store {path}: Permission denied")
    return size


def _check_header(path: Path, size: int) -> None:
    """Through SQLite, because closing the file in any other way drops this process's locks on it.

    As immutable, SQLite neither locks nor repairs a file that may not be ours.
    """
    try:
        with closing(sqlite3.connect(f"{address(path.absolute())}?mode=ro&immutable=1", uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # So it bears with a file in the middle of a commit.
            application, version, page = (
                database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version", "page_size")
            )
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname != "SQLITE_NOTADB":
            raise damaged(path, error) from None
        application = None
    if application != APPLICATION_ID:
        raise InputError(f"{path} is not a relaysim store, and was left as it is; name another file")
    refuse_newer(path, version)
    if size % page and not Path(f"{path.resolve()}-journal").exists():
        raise damaged(path, "it ends in the middle of a page")


def _check_writable(path: Path) -> None:
    folder = path.resolve().parent
    if is_read_only(path):
        raise InputError(f"the store {path} is read-only; make it writable, or go on with a copy")
    if not folder.is_dir():
        raise InputError(f"cannot make the store {path}; does its folder exist?")
    if is_read_only(folder):
        raise InputError(
            f"the folder of the store {path} is read-only, and SQLite keeps its journal there; use another"
        )
