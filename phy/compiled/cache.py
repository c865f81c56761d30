"""Where compiled kernels are kept on disk.

numba looks only at the file that defines a kernel, so it would run stale code after an edit to a helper in
another file. The folder's name is therefore a digest of the whole package, the compiler and the processor.
"""

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba
import platformdirs

PACKAGE = Path(__file__).parent.parent


@cache
def cache_folder() -> Path | None:
    """The first usable folder, or None where nothing can be written and each process must compile for itself."""
    for root in _roots():
        folder = root / f"kernels-{_digest()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def drop_damaged(files: Iterable[Path]) -> None:
    """Delete those that are not as they were written. numba checks nothing, and would run damaged machine code."""
    for file in files:
        with suppress(FileNotFoundError):  # Another process was quicker.
            if not _seal_of(file).exists():
                file.unlink()


def seal(files: Iterable[Path]) -> None:
    for file in files:
        with suppress(FileNotFoundError):
            _seal_of(file).touch()


def _seal_of(file: Path) -> Path:
    """An empty file that is named after the content, so that two processes never overwrite each other's."""
    return file.with_name(f"{hashlib.sha256(file.read_bytes()).hexdigest()[:16]}.seal")


def _roots() -> Iterator[Path]:
    for variable in ("RELAYSIM_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]).absolute()
    # With no home folder, "~" stays unexpanded or names a place that is not ours to create.
    home = Path(os.path.expanduser("~"))  # noqa: PTH111
    if (home.is_absolute() and os.access(home, os.W_OK)) or os.environ.get("XDG_CACHE_HOME"):
        yield platformdirs.user_cache_path("relaysim", appauthor=False)
    if private := _private_temporary_folder():
        yield private


def _private_temporary_folder() -> Path | None:
    """Cached kernels are executed, so a folder that another user could have filled is refused."""
    if sys.platform == "win32":
        return Path(tempfile.gettempdir()) / "relaysim"
    try:
        folder = Path(tempfile.gettempdir()) / f"relaysim-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    is_ours = stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077
    return folder if is_ours else None


def _digest() -> str:
    toolchain = (
        numba.__version__,
        llvmlite.binding.get_host_cpu_name(),
        llvmlite.binding.get_host_cpu_features().flatten(),
        numba.config.CPU_NAME,
        numba.config.CPU_FEATURES,
    )
    digest = hashlib.sha256(repr(toolchain).encode())
    for source in sorted(PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
