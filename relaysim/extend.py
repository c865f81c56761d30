"""What a code, a channel, a relaying rule or a protocol of one's own is made of."""

from sim.extend import *  # noqa: F403
from sim.extend import __all__ as __all__
