"""A scenario as a Gymnasium environment, for agents that learn. It needs the extra `gym`."""

from sim.gym import *  # noqa: F403
from sim.gym import __all__ as __all__
