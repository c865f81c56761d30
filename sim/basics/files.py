"""Writing output without losing what was there, or what was read."""

import os
import shutil
import stat
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from sim.basics.errors import InputError

_INPUTS: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def guarding(*inputs: object) -> Iterator[None]:
    """Within it, no file that is read gets overwritten. Nor does any of `inputs` that is a path."""
    named = [Path(each) for each in inputs if isinstance(each, str | os.PathLike)]
    token = _INPUTS.set([*(_INPUTS.get() or ()), *named])
    try:
        yield
    finally:
        _INPUTS.reset(token)


def note_input(path: str | os.PathLike[str]) -> None:
    """Every reader of a user's file calls this."""
    if (inputs := _INPUTS.get()) is not None:
        inputs.append(Path(path))


def is_input(path: Path) -> bool:
    """Under any of its names."""
    return any(_are_one_file(path, each) for each in _INPUTS.get() or ())


def ensure_folder(folder: Path) -> None:
    """Call it before long work, so that a wrong path costs no time."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}; choose another") from None


def check_output(path: Path, formats: Collection[str] = ()) -> None:
    """Call it before long work too."""
    if formats and path.suffix.lower() not in formats:
        raise InputError(f"{path}: the name must end in {', '.join(formats)}")
    if is_input(path):
        raise InputError(f"{path} is an input of this command, and was left as it is; name another file")
    if is_read_only(path):
        raise InputError(f"cannot write {path}: it is read-only, and was left as it is; name another file")
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises for a name that is too long.
        ensure_folder(path.parent)


def is_read_only(path: Path) -> bool:
    """The mode counts for the administrator too, whom the system would let through."""
    try:
        return not (path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH) and os.access(path, os.W_OK))
    except OSError:
        return False


def write_file(path: Path, content: str | bytes) -> None:
    """A draft takes the place of the file only once it is whole. A link is followed, and the mode is kept."""
    check_output(path)
    data = content.encode(errors="replace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".relaysim-{os.getpid()}.draft")
    try:
        if path.exists() and not (path.is_file() and path.stat().st_nlink == 1):
            path.write_bytes(data)  # A pipe, a device, or a file with other names, which a new file would cut off.
            return
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _are_one_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
