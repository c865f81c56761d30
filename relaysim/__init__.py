"""A discrete-event simulator of cooperative relay networks, bit for bit.

>>> import relaysim
>>> result = relaysim.run(relaysim.Scenario.load("cooperative", {"snr_db": 30}))
>>> result.frames, result.frame_errors
(8, 0)
"""

from typing import TYPE_CHECKING, Any

import sim

if TYPE_CHECKING:
    from sim import *  # noqa: F403

__all__ = sim.__all__


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'relaysim' has no attribute {name!r}")
    return getattr(sim, name)


def __dir__() -> list[str]:
    return __all__
