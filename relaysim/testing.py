"""The kit for testing a protocol."""

from sim.testing import *  # noqa: F403
from sim.testing import __all__ as __all__
