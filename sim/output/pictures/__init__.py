"""Pictures. They use no pyplot state, so they are safe in scripts, notebooks and threads."""

import os
import sys
from contextlib import suppress
from importlib import import_module


def _import_matplotlib() -> None:
    """It refuses to load if MPLBACKEND names what another environment has, as Jupyter's may. We need no backend."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        matplotlib = import_module("matplotlib")
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend


_import_matplotlib()
