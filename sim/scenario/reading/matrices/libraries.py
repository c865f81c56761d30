"""The files of numpy, scipy and MATLAB. Their own readers load them, once their size is known."""

import io
import math
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray
from scipy import sparse

from phy.ldpc.matrix import Matrix
from sim.basics.files import note_input
from sim.scenario.reading.matrices.matlab import HEADER_BYTES, numeric_variables

MAX_BYTES = 32 << 20
"""Of a matrix's file in any form, and of what it unpacks to."""
_TOO_LARGE = f"its numbers take more than the limit of {MAX_BYTES >> 20} MiB; save it as a sparse matrix"

Loader = Callable[[bytes], Mapping[str, Any]]
"""From a file's content to its arrays, by their names."""


def loader_for(start: bytes, suffix: str) -> Loader | None:
    """By a file's first bytes. None for text, which `save -ascii` writes into a .mat file too."""
    if start.startswith(b"\x93NUMPY"):
        return _npy
    if start.startswith(b"PK\x03\x04"):
        return _npz
    is_version_4 = suffix.lower() == ".mat" and b"\0\0" in start[:4]
    is_later = start[HEADER_BYTES - 4 : HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")
    return _mat if is_version_4 or is_later else None


def binary_content(path: Path) -> tuple[Loader, bytes] | None:
    """None for text, and for what cannot be opened, which `read_text` explains. A pipe can be read only once."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            loader = loader_for(file.peek(), path.suffix)
            content = loader and (loader, file.read(MAX_BYTES + 1))
    except OSError:
        return None
    note_input(path)
    return content


def binary_matrix(loader: Loader, data: bytes, doubts: list[str]) -> Matrix:
    _check_bytes(len(data))
    try:
        arrays = loader(data)
    except _Refusal:
        raise
    except OverflowError:
        raise ValueError(_TOO_LARGE) from None
    except Exception as error:  # These readers have a dozen ways to fail on a damaged file.
        raise ValueError(f"it is damaged, or holds no plain numbers ({error}); save the matrix again") from None
    names = [name for name, array in arrays.items() if _is_a_table(array)]
    if len(names) > 1:
        names = [name for name in names if name.lower() == "h"]
    if len(names) != 1 and len(arrays) != 1:
        raise ValueError(f"it holds {_listed(arrays) or 'nothing'}; save the matrix alone, or under the name H")
    (name,) = names or arrays
    if others := _listed({other: array for other, array in arrays.items() if other != name}):
        doubts.append(f"{name} is read as the matrix, and {others} not at all")
    if name.lower() == "g":
        doubts.append(f"{name} is read as a parity-check matrix, though that is the usual name of a generator matrix")
    return Matrix.of_array(arrays[name])


class _Refusal(ValueError):
    """Ours, as against a library's."""


def _npy(data: bytes) -> dict[str, Any]:
    return {"the array": npy_array(data)}


def npy_array(data: bytes) -> NDArray[Any]:
    """A header may announce any size, which numpy would reserve before it reads."""
    file, npy = io.BytesIO(data), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, kind = read_header(file)
    if kind.hasobject:
        raise _Refusal("it holds pickled objects, which are never run; save a sparse matrix with scipy's save_npz")
    _check_bytes(math.prod(shape) * kind.itemsize)
    return np.load(io.BytesIO(data), allow_pickle=False)


def _npz(data: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if not all(name.endswith(".npy") for name in names):
            raise _Refusal("it is a spreadsheet or an archive, and no .npz; save the matrix as CSV, or unpack it")
        _check_bytes(sum(member.file_size for member in archive.infolist()))
        arrays = {name.removesuffix(".npy"): npy_array(archive.read(name)) for name in names}
    if not {"format", "shape", "data"} <= arrays.keys():
        return arrays
    return {"the array": _sound(sparse.load_npz(io.BytesIO(data)))}


def _mat(data: bytes) -> dict[str, Any]:
    version, _ = scipy.io.matlab.matfile_version(_as_file(data))
    if version == 2:
        raise _Refusal("it has MATLAB's format 7.3; save it with save('H.mat', 'H', '-v7')")
    arrays: dict[str, Any] = {}
    if version == 1:
        arrays = {name: np.array(None) for name, _, _ in scipy.io.whosmat(_as_file(data))}  # Text, cells and so on.
    for part in numeric_variables(data, MAX_BYTES) if version == 1 else [data]:
        arrays |= scipy.io.loadmat(_as_file(part))
    return {name: _sound(array) for name, array in arrays.items() if not name.startswith("__")}


def _as_file(data: bytes) -> Any:
    """scipy's annotations for .mat files allow only a path."""
    return io.BytesIO(data)


def _sound(array: Any) -> Any:
    """scipy trusts a sparse matrix's indices, and wrong ones would crash it."""
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    return array


def _is_a_table(array: Any) -> bool:
    return array.ndim == 2 and min(array.shape) > 1 and array.dtype.kind in "biuf"


def _listed(arrays: Mapping[str, Any]) -> str:
    return ", ".join(list(arrays)[:8]) + (", …" if len(arrays) > 8 else "")


def _check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise _Refusal(_TOO_LARGE)
