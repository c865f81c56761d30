"""Heights, tables of positions, messages about places, and the limits on a network's size."""

import gzip
import math

import networkx as nx
import pytest

from relaysim import InputError, Scenario
from sim.scenario.doubts import doubts_about
from sim.sweeps.grid import grid

HOPS = {"protocol.name": "multi-hop", "topology.flows": [{"from": "A", "to": "B"}]}
IN_A_CITY = {"budget": {"path_loss": "air-to-ground", "carrier_hz": "2 GHz"}}
IN_METRES = {"budget": {}, "topology.positions": {"source": [0, 0], "relay": [9, 9], "destination": [900, 0]}}


def placed(keys, **positions):
    return Scenario.load("ideal", HOPS | keys | {"topology.positions": positions})


def test_two_drones_are_in_free_space():
    scenario = placed(IN_A_CITY, A=[0, 0], one=[0, 0, 300], two=[2000, 0, 300], B=[2000, 0, 1.5])
    friis = (299_792_458 / (4 * math.pi * 2000 * 2e9)) ** 2
    assert scenario.network().edges["one", "two"]["gain"] / friis == pytest.approx(1)
    assert scenario.network().edges["one", "B"]["gain"] < friis / 10
    assert not doubts_about(scenario)


@pytest.mark.parametrize(
    ("heights", "doubt"),
    [((0, 1.5), "no node is above"), ((500, 800), "from the ground"), ((20, 20), "A is no higher")],
)
def test_air_to_ground_says_where_it_does_not_fit(heights, doubt):
    assert doubt in doubts_about(placed(IN_A_CITY, A=[0, 0, heights[0]], B=[100, 0, heights[1]]))[0]


def test_a_waypoint_with_no_height_keeps_the_one_before():
    movement = {"topology.movement.B": {"waypoints": [[400, 0], [400, 0, 100], [500, 0]], "speed": 1e6}}
    path = placed(movement, A=[0, 0], B=[100, 0, 300]).network().graph["moves"]["B"]
    assert [path.at(time) for time in (150, 400, 1000)] == [(250, 0, 300), (400, 0, 200), (500, 0, 100)]


def test_messages_name_the_cause():
    arriving = {"topology.reach": 3, "topology.movement.B": {"waypoints": [[1, 0]], "speed": 1}}
    with pytest.raises(InputError, match=r"at the start.*beyond topology.reach. Give the flow its route"):
        placed(arriving, A=[0, 0], B=[5, 0])
    placed(arriving | {"topology.flows": {"from": "A", "to": "B", "route": []}}, A=[0, 0], B=[5, 0])
    for carrier in (2400, 900):
        with pytest.raises(InputError, match=f'carrier_hz.* in hertz.*"{carrier} MHz"'):
            placed({"budget.carrier_hz": carrier}, A=[0, 0], B=[500, 0])
    assert "2400 MHz" in doubts_about(placed({"budget.carrier_hz": 2400}, A=[0, 0], B=[50_000, 0]))[0]
    relays = {f"relay{number}": [0.5, number] for number in range(1, 18)}
    with pytest.raises(InputError, match=r"relay16.*place them too"):
        Scenario.load("cooperative", {"topology.positions": relays})
    Scenario.load("cooperative", {"topology.positions": relays | {"source": [0, 0], "destination": [1, 0]}})


def test_a_loss_that_was_given_as_a_gain_is_doubted(load):
    assert "give it as loss_db" in doubts_about(load("from,to,gain_db\nA,B,90\n", {"budget": {}}).scenario)[0]


@pytest.fixture
def positions(tmp_path):
    def of_each_point(text, keys=IN_METRES, preset="cooperative"):
        (tmp_path / "p.csv").write_text(text, "utf-8")
        points = grid(preset, None, tmp_path / "p.csv", keys)
        return [dict(point.scenario.network().nodes(data="position")) for point in points]

    return of_each_point


@pytest.mark.parametrize(
    "text",
    [
        "id x_location y_location\n1 500 250\n",
        "x1,y1\n500,250\n",
        "pos_x_km,pos_y_km\n0.5,0.25\n",
        "x (km) y (km)\n0.5 0.25\n",
        "x (mm),y (millimetres)\n500000,250000\n",
        "x,y\n0.5 km,250 m\n",
        "x,y,unit\n0.5,0.25,km\n",
        "x,y\n500,250 # by the river, north\n",
        "# y,x\n250 500\n",
        "Easting,Northing\n500,250\n",
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_headers_and_units_of_a_table(text, positions):
    assert positions(text)[0]["relay1"] == (500, 250)


def test_numbered_columns_are_relays_and_a_height_counts(positions):
    (at,) = positions("x1,y1,x2,y2,height2\n1,2,3,4,5\n", IN_METRES | {"topology.relays": 2})
    assert (at["relay1"], at["relay2"]) == ((1, 2), (3, 4, 5))


@pytest.mark.parametrize(
    "text",
    [
        "node,lat,lon\nsource,60,10\nrelay,60,10.1\ndestination,60.05,10.1\n",
        "source_lat;source_lon;latitude;longitude;dest_lat;dest_lon\n60;10;60;10,1;60°3'N;10°6'E\n",
    ],
)
def test_a_table_in_degrees(text, positions):
    (at,) = positions(text)
    distances = [math.dist(at["relay1"], at[end]) for end in ("source", "destination")]
    assert distances == pytest.approx([5580, 5570.6], abs=0.5)


def test_degrees_count_from_where_the_graph_is(positions):
    graph = nx.path_graph("ARB")
    graph.add_nodes_from((node, {"lat": 0, "lon": 5 + place / 100}) for place, node in enumerate("ARB"))
    (at,) = positions("R_lat,R_lon\n0,5.005\n", HOPS | {"topology.links": graph}, "ideal")
    assert at["R"] == pytest.approx((556.6, 0), abs=0.1)


def test_rows_for_nodes_whose_names_differ_only_in_their_dots(positions):
    flows = {"topology.flows": {"from": "10.0.1.11", "to": "10.0.11.1"}}
    (at,) = positions("id,x,y\n10.0.11.1,2,0\nR,1,0\n10.0.1.11,0,0\n", HOPS | flows, "ideal")
    assert at == {"10.0.11.1": (2, 0), "R": (1, 0), "10.0.1.11": (0, 0)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n60,10\n", "not for destination, source"),
        ("x (km),y (km)\n3 m,4\n", "line 2: .*two units"),
        ("x (dB),y (dB)\n3,4\n", "cannot be in db"),
        ("east,up\n3,4\n", "columns east, up are no coordinates"),
        ("x,y\n" + "1,2\n" * 200_000, "200,000 rows, and the limit is 100,000"),
        ("node,x,y\nsource,0,0\n" + "".join(f"relay{n},1,{n}\n" for n in range(1, 501)), "limit of 500"),
    ],
    ids=range(6),
)
def test_a_table_that_would_be_misread_is_refused(text, message, positions):
    with pytest.raises(InputError, match=message):
        positions(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("# all in km\nx,y\n3,4\n", "line 1 mentions km"),
        ('x,y\n750,10\n"1,250",10\n', "line 3: .*1,250.*thousands"),
        ("x,y\n3,4\n#REF!,5\n", "line 3 has a spreadsheet's error"),
        ("x,y,z\n3,4,5\n3,5,\n", "stands on the ground"),
    ],
)
def test_what_a_table_leaves_in_doubt_is_named(text, warning, positions):
    with pytest.warns(UserWarning, match=warning):
        positions(text)


@pytest.mark.parametrize(
    "written",
    [
        lambda graph: graph,
        lambda graph: [{"between": ends, "gain": 1} for ends in graph.edges],
        lambda graph: "\n".join(nx.generate_edgelist(graph)),
        lambda graph: gzip.compress("\n".join(nx.generate_edgelist(graph, data=["gain"])).encode()),
        lambda graph: "\n".join(nx.generate_graphml(graph)),
        lambda graph: "\n".join(nx.generate_gml(graph)),
    ],
)
def test_the_limit_on_nodes_is_exact(written, load):
    graph, flows = nx.path_graph(500), {"topology.flows": {"from": 0, "to": 1}}
    nx.set_edge_attributes(graph, 1, "gain")
    assert len(load(written(graph), flows).scenario.topology.links) == 499
    graph.add_edge(499, 500, gain=1)
    with pytest.raises(InputError, match="limit of 500"):
        load(written(graph), flows)


def test_large_input_is_refused_before_it_is_parsed(tmp_path, load):
    """None of these files is valid at its end."""
    with pytest.raises(InputError, match="limit is 250,000"):
        load("A B 1\n" * 300_000 + '"')
    for text, message in (
        ("waypoints = [" + "[1, 2], " * 30_000, "10,000 waypoints"),
        ("links = [" + "".join(f'{{ between = ["a", "n{n}"] }},' for n in range(9000)), "limit of 500"),
    ):
        (tmp_path / "s.toml").write_text(text)
        with pytest.raises(InputError, match=message):
            Scenario.load(tmp_path / "s.toml")
    with pytest.raises(InputError, match="10,001 waypoints, and the limit is 10,000"):
        placed({"topology.movement.B": {"waypoints": [[1, 2]] * 10_001, "speed": 1}}, A=[0, 0], B=[5, 0])
