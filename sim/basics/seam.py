"""The one import that points up: a result is plain data, and its tables, pictures and files pass through here."""

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any


def output() -> Any:
    from sim.output import results  # Late, because it brings in matplotlib.

    return results


def watching(progress: bool | None) -> AbstractContextManager[Any]:
    """It gives a function that shows a sweep's progress, or None."""
    return output().watching() if (in_a_notebook() if progress is None else progress) else nullcontext()


def in_a_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")
