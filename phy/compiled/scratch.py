"""Working memory that kernels reuse from call to call: fresh pages cost as much as a decoder pass."""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64
_of_this_thread = threading.local()

# Once glibc has freed a block this large, it recycles smaller ones in place of handing them back to the system.
np.empty(31 << 20, np.uint8)


def aligned(*shape: int, kind: DTypeLike = np.float32) -> NDArray[Any]:
    """An uninitialised array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    padded = np.empty(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, kind, padded, -padded.__array_interface__["data"][0] % _CACHE_LINE)


def scratch(purpose: str, *shape: int, kind: DTypeLike = np.float32) -> NDArray[Any]:
    """An uninitialised, aligned array, valid until this thread asks again for the same purpose."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    buffers = vars(_of_this_thread)
    if purpose not in buffers or buffers[purpose].size < size:
        buffers[purpose] = aligned(size, kind=np.uint8)
    return np.ndarray(shape, kind, buffers[purpose])
