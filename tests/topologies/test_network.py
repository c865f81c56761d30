import math

import networkx as nx
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from relaysim import Scenario
from topologies.geometry import around, relay_position
from topologies.network import GeometryError, from_gains

ANTENNAS = {"source": 2, "relay": 2, "destination": 4}


def from_positions(positions, antennas, **keys):
    topology = {"relays": len(positions) - 2, "positions": positions, "antennas": antennas}
    return Scenario.load("ideal", {"topology": topology | keys}).network()


def gains(network):
    return {frozenset(edge): gain for edge, gain in nx.get_edge_attributes(network, "gain").items()}


def test_gains_from_coordinates_in_any_unit():
    positions = {"source": (100, 100), "relay1": (100, 130), "destination": (140, 100)}
    network = from_positions(positions, ANTENNAS, path_loss_exponent=3)
    assert network["source"]["relay1"]["gain"] == pytest.approx((40 / 30) ** 3)
    assert network["relay1"]["destination"]["gain"] == pytest.approx((40 / 50) ** 3)
    assert network["source"]["destination"]["gain"] == 1
    assert dict(network.nodes(data="antennas")) == {"source": 2, "relay1": 2, "destination": 4}


@given(st.floats(-1, 2), st.floats(0.01, 1), st.floats(-1, 2), st.floats(0.01, 1), st.floats(2, 5))
def test_gains_and_positions_derive_from_each_other(x1, y1, x2, y2, exponent):
    options = {"path_loss_exponent": exponent, "inter_relay_interference": True}
    positions = {"source": (0, 0), "relay1": (x1, y1), "relay2": (x2, -y2), "destination": (1, 0)}
    placed = from_positions(positions, ANTENNAS, **options)
    g_sr, g_rd = ([placed[end][relay]["gain"] for relay in ("relay1", "relay2")] for end in ("source", "destination"))
    derived = from_gains(g_sr, g_rd, ANTENNAS, **options)
    assert gains(derived) == pytest.approx(gains(placed))
    assert derived.nodes["relay2"]["position"] == pytest.approx((x2, -y2), abs=1e-6)


@given(st.floats(1, 100), st.floats(1, 100))
def test_a_position_exists_exactly_where_the_papers_inequality_holds(g_sr, g_rd):
    slack = g_sr + g_rd + 2 * math.sqrt(g_sr * g_rd) - g_sr * g_rd
    assume(abs(slack) > 1e-6)
    assert (relay_position(g_sr, g_rd, 2) is not None) == (slack > 0)


def test_interference_is_one_edge_and_a_given_gain_overrules_the_geometry():
    off = from_gains([8, 8], [2, 2], ANTENNAS, g_rr=3)
    on = from_gains([8, 8], [2, 2], ANTENNAS, g_rr=3, inter_relay_interference=True)
    assert gains(on) == gains(off) | {frozenset(("relay1", "relay2")): 3}
    assert not off.has_edge("relay1", "relay2")


@pytest.mark.parametrize(("g_sr", "g_rd"), [(8, 8), (100, 0.1), (math.inf, 2)])
def test_impossible_gains_warn_until_a_position_is_needed(g_sr, g_rd):
    assert "triangle inequality" in from_gains([g_sr] * 2, [g_rd] * 2, ANTENNAS).graph["warnings"][0]
    assert from_gains([g_sr] * 2, [g_rd] * 2, ANTENNAS, inter_relay_interference=True, g_rr=1).number_of_edges() == 6
    with pytest.raises(GeometryError, match="give g_rr"):
        from_gains([g_sr] * 2, [g_rd] * 2, ANTENNAS, inter_relay_interference=True)


def test_relays_on_the_direct_line_have_no_gain_between_them():
    with pytest.raises(GeometryError, match="relay1 and relay2 in one place"):
        from_gains([4, 4], [4, 4], ANTENNAS, inter_relay_interference=True)


def test_mirror_image():
    assert around((1, 3), (1, 1), (2, 2), 2)[1] == pytest.approx((3, 1))
