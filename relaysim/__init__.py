"""A discrete-event simulator of cooperative relay networks, bit for bit.

>>> import relaysim
>>> result = relaysim.run(relaysim.Scenario.load("cooperative", {"snr_db": 30}))
>>> result.frames, result.frame_errors
(8, 0)
"""

from pathlib import Path
from runpy import run_path
from typing import TYPE_CHECKING, Any

# By its path, because a user's sim.py would answer to its name.
run_path(str(Path(__file__).absolute().parents[1] / "sim/basics/shadowing.py"))["refuse_hidden_packages"]()

import sim  # noqa: E402

if TYPE_CHECKING:
    from sim import *  # noqa: F403

__all__ = sim.__all__


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'relaysim' has no attribute {name!r}")
    return getattr(sim, name)


def __dir__() -> list[str]:
    return __all__
