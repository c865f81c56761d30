"""Letting a cluster's worker reuse the memory of its arrays.

Dask starts workers with a setting that makes glibc hand every freed array back to the system. Faulting those pages in
again takes a third of a simulation's time.
"""

import ctypes
import platform
from collections.abc import Callable
from functools import cache
from typing import Any

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_RECYCLED_BYTES = 32 << 20


def call_recycling(function: Callable[..., Any], *arguments: Any) -> Any:
    _recycle_freed_memory()
    return function(*arguments)


@cache
def _recycle_freed_memory() -> None:
    """Set the thresholds that glibc reaches by itself in an ordinary process."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_RECYCLED_BYTES)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_RECYCLED_BYTES)
