"""Functions that numba compiles on first use and caches on disk."""

import glob
import logging
import threading
from collections.abc import Callable
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numba
from numba.extending import register_jitable

from phy.compiled.cache import cache_folder, drop_damaged, seal
from phy.errors import CompilerOff

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

logger = logging.getLogger(__name__)
_compiling = threading.Lock()


def kernel(
    signature: str, *, variant: str = "", allocates: bool = True
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Compile a function for one numba signature. Closures over different constants each need their own `variant`.

    numba numbers the entries of a cache file without a lock, so two processes that add different entries at once
    can later load each other's code. One signature and one variant to a file leave nothing to mix up.

    A kernel that `allocates` no array need not count references to any. It then compiles and runs faster.
    """

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        function.__qualname__ = function.__name__ + variant
        compiled = cache(lambda: _compile(partial(_dispatcher, function, allocates), signature))

        @wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            return compiled()(*args, **kwargs)

        return call

    return decorate


def inlined(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make a helper callable from kernels. Unlike a kernel it gets no wrapper for Python, which is slow to compile."""
    return register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True)(function)


def _compile(new_dispatcher: Callable[[], Any], signature: str) -> Any:
    if numba.config.DISABLE_JIT:
        raise CompilerOff("NUMBA_DISABLE_JIT is set, but relaysim's kernels run only compiled; unset that variable")
    with _compiling:
        if folder := cache_folder():
            try:
                return _through_cache(new_dispatcher(), signature, folder)
            except Exception as error:  # A full disk must cost time only.
                logger.warning("Not using the kernel cache in %s: %r", folder, error)
        return _compiled(new_dispatcher(), signature)


def _through_cache(dispatcher: Any, signature: str, folder: Path) -> Any:
    # numba has one setting for the whole process, which it reads here; other users of numba keep theirs.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = theirs
    own_folder, index_and_data = Path(dispatcher.stats.cache_path), f"*.{glob.escape(dispatcher.__qualname__)}-*.nb[ic]"
    drop_damaged(own_folder.glob(index_and_data))
    _compiled(dispatcher, signature)
    if dispatcher.stats.cache_misses:
        seal(own_folder.glob(index_and_data))
    return dispatcher


def _dispatcher(function: Callable[..., Any], allocates: bool) -> Any:
    return numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=allocates)


def _compiled(dispatcher: Any, signature: str) -> Any:
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher
