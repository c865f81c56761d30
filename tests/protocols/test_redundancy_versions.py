"""Where each redundancy version starts, and the warning about those that cannot decode."""

import numpy as np
import pytest

from relaysim import Scenario, phy, run
from sim.scenario.doubts import doubts_about

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot decode", "ignore:no geometry")
RELAY = {"topology.relays": 1, "topology.g_sr": 4, "topology.g_rd": 4}
CHAIN = RELAY | {"protocol.name": "multi-hop", "topology.g_sd": 0}


@pytest.mark.parametrize("fillers", [0, 20])
@pytest.mark.parametrize(
    ("graph", "message_columns", "buffer_columns", "starts"),
    [(1, 22, 66, (0, 17, 33, 56)), (2, 10, 50, (0, 13, 25, 43))],
)
def test_5g_starts_where_its_standard_says(graph, message_columns, buffer_columns, starts, fillers, rng):
    """TS 38.212, table 5.4.2.1-2, in columns of blocks. The buffer has the fillers, which are never sent."""
    lifting = 72
    bits = rng.integers(0, 2, message_columns * lifting - fillers)
    whole = phy.code("nr-ldpc", len(bits), base_graph=graph, coded_bits=buffer_columns * lifting - fillers)
    word, in_buffer = whole.encode(bits).tolist(), len(bits) - 2 * lifting
    assert (whole.figures["lifting"], word[:in_buffer]) == (lifting, bits[2 * lifting :].tolist())
    buffer = word[:in_buffer] + [None] * fillers + word[in_buffer:]
    for version, start in enumerate(starts):
        code = phy.code("nr-ldpc", len(bits), base_graph=graph, coded_bits=2000, redundancy_version=version)
        assert code.encode(bits).tolist() == [bit for bit in (2 * buffer)[start * lifting :] if bit is not None][:2000]


@pytest.mark.parametrize(
    ("name", "keys", "warned"),
    [
        ("nr-ldpc", {}, None),
        ("nr-ldpc", {"scheme.redundancy_version": 2}, "version 2 alone"),
        ("nr-ldpc", {"scheme.redundancy_version": 1}, "version 1 alone"),
        ("nr-ldpc", {"scheme.redundancy_version": 3}, None),
        ("nr-ldpc", {"scheme.redundancy_version": 2, "scheme.code_rate": 0.2}, None),
        ("nr-ldpc", {"scheme.code_rate": 1}, "version 0 alone"),
        ("nr-ldpc", {"scheme.redundancy_version": 2, "protocol.name": "harq"}, "version 2 alone"),
        ("nr-ldpc", {"scheme.redundancy_version": 2, "protocol": {"name": "harq", "combining": "incremental"}}, None),
        ("nr-ldpc", {"scheme.relay_redundancy_version": 2} | RELAY, None),
        ("nr-ldpc", {"scheme.relay_redundancy_version": 2} | CHAIN, "version 2 alone cannot decode at destination"),
        ("nr-ldpc", {"scheme.redundancy_version": 2, "scheme.relay_redundancy_version": 0} | CHAIN, "at relay1"),
        ("lte-turbo", {"scheme.code_rate": 0.9}, None),
        ("lte-turbo", {"scheme.code_rate": 0.9, "scheme.redundancy_version": 2}, "version 2 alone"),
        ("lte-turbo", {"scheme.code_rate": 0.4, "scheme.redundancy_version": 2}, None),
    ],
)
def test_it_warns_just_where_frames_are_lost_without_noise(name, keys, warned):
    result = run(Scenario.load(name, {"snr_db": 60, "frames": 2} | keys))
    warnings = [warning for warning in result.warnings if "cannot decode" in warning]
    assert (result.frame_errors, [warned in warning for warning in warnings]) == ((2, [True]) if warned else (0, []))


def test_a_relay_that_only_amplifies_needs_no_decodable_version():
    keys = {"scheme.redundancy_version": 2, "scheme.relaying": "af"} | RELAY
    assert not any("relay1" in doubt for doubt in doubts_about(Scenario.load("nr-ldpc", keys)))


def test_plain_arrays_get_the_warning_too():
    with pytest.warns(UserWarning, match="version 2 alone cannot decode"):
        phy.code("nr-ldpc", 512, redundancy_version=2)
    with pytest.warns(UserWarning, match="version 2 alone cannot decode"):
        phy.code("nr-ldpc", 512).decode({1: np.full(1024, 5.0)})
