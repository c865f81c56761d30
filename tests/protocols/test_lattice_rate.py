"""The ideal code's rate under physical-layer network coding, against Nam, Chung and Lee's closed form."""

import math

import pytest

from relaysim import Scenario, run


@pytest.mark.filterwarnings("ignore:no geometry", "ignore:a frame takes a whole number")
@pytest.mark.parametrize(("first", "second"), [(1, 1), (10, 10), (2, 6), (30, 3)])
def test_the_xor_decodes_up_to_the_rate_of_lattice_codes(first, second):
    """The way back carries log₂(1 + SNR), which is more. So the relay alone decides."""
    limit = min(math.log2(own / (first + second) + own) for own in (first, second))
    keys = {
        "snr_db": 0,
        "frames": 1,
        "channel.fading": "none",
        "protocol": {"name": "two-way", "exchange": "pnc"},
        "topology": {"relays": 1, "g_sr": first, "g_rd": second},
    }
    below, above = (run(Scenario.load("ideal", keys | {"scheme.rate": share * limit})) for share in (0.999, 1.001))
    assert (below.fer, above.fer) == (0, 1)
