"""GraphML, GML and networkx graphs, and a scenario's own links."""

import json
import math
import re
import unicodedata

import networkx as nx
import numpy as np
import pytest

from relaysim import InputError, Scenario, export, plot, read_store, sweep

CHAIN = '<node id="A"/><node id="R"/><node id="B"/>'
CHAIN += '<edge source="A" target="R">{}</edge><edge source="R" target="B">{}</edge>'
GAIN = '<key id="g" for="edge" attr.name="gain" attr.type="double">{}</key>'
LOSS = '<key id="l" for="edge" attr.name="loss_db" attr.type="double"/>'
TEN = '<data key="g">10</data>'
YED = '<key id="n" for="node" yfiles.type="nodegraphics"/><key id="e" for="edge" yfiles.type="edgegraphics"/>'


def graphml(keys, *graphs):
    spaces = 'xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml"'
    return f"<graphml {spaces}>{keys}{''.join(f'<graph>{each}</graph>' for each in graphs)}</graphml>"


def drawing(first="", second=""):
    """The centres are at 0, 100 and 200."""
    box = '<node id="n{}"><data key="n"><y:ShapeNode><y:Geometry x="{}" y="0" width="{}" height="8"/>'
    box += "<y:NodeLabel>{}</y:NodeLabel></y:ShapeNode></data></node>"
    line = '<edge source="n{}" target="n{}"><data key="e"><y:GenericEdge><y:EdgeLabel>{}</y:EdgeLabel>'
    line += "</y:GenericEdge></data></edge>"
    boxes = box.format(0, -5, 10, "A") + box.format(1, 30, 140, "R") + box.format(2, 180, 40, "B")
    return boxes + line.format(0, 1, first) + line.format(1, 2, second)


def chain(nodes=(), relay="R", **of_the_graph):
    graph = nx.Graph(**of_the_graph)
    nx.add_path(graph, ["A", relay, "B"], **({} if "crs" in of_the_graph else {"gain": 10}))
    graph.add_nodes_from(dict(nodes).items())
    return graph


FORMATS = {
    "object": lambda graph: graph,
    "GraphML": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "GML": lambda graph: "\n".join(nx.generate_gml(graph)),
}


@pytest.fixture(params=FORMATS)
def saved(request):
    return FORMATS[request.param]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (graphml(GAIN.format("<default>1</default>") + LOSS, CHAIN.format("", '<data key="l">30</data>')), (0, -30)),
        (graphml(GAIN.format("<default/>"), CHAIN.format(TEN, TEN)), (10, 10)),
        (graphml(GAIN.format("<default>100</default>").replace("edge", "all"), CHAIN.format("", TEN)), (20, 10)),
        (graphml(YED, drawing()), (6.02, 6.02)),
        (graphml(YED, drawing("9 dB", "loss = 6,5 dB")), (9, -6.5)),
        (graphml(YED, drawing("10", "fibre")), (10, 6.02)),
        (graphml(YED, f'<node id="g" yfiles.foldertype="group"><graph>{drawing()}</graph></node>'), (6.02, 6.02)),
        (
            'Creator "igraph"\ngraph\n[\n node [ id 0 name "A" ] node [ id 1 name "R" ] node [ id 2 name "B" ]\n'
            " edge [ source 0 target 1 gain 1e-05 ] edge [ source 1 target 2 lossdb 3 ]\n"
            " edge [ source 0 target 2 lossdb Inf ] edge [ source 1 target 0 gain 1e-05 ]\n]",
            (-50, -3),
        ),
        (
            'graph [ node [ id 0 label "A" graphics [ x 0 y 0 w 9 ] ] node [ id 1 label "R" graphics [ x 5 y 0 ] ]'
            ' node [ id 2 label "B" graphics [ x 10 y 0 ] ] edge [ source 0 target 1 label "9 dB" ]'
            " edge [ source 1 target 2 ] ]",
            (9, 6.02),
        ),
    ],
    ids=range(9),
)
def test_defaults_drawings_and_numbers(text, expected, load):
    assert load(text).decibels == dict(zip(("AR", "BR"), expected, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (graphml(GAIN.format("") + LOSS, CHAIN.format(TEN + '<data key="l">3</data>', TEN)), "A and R.*disagree"),
        (graphml(GAIN.format(""), CHAIN.format(TEN + TEN.replace("10", "5"), TEN)), "two values for gain"),
        (graphml(GAIN.format(""), CHAIN.format(TEN, TEN), ""), "2 graphs"),
        (graphml("", '<node id="x"><graph><node id="y"/></graph></node>'), "nested"),
        (graphml("", '<node id="g" yfiles.foldertype="group"><graph>' * 600 + "</graph></node>" * 600), "20 levels"),
        (graphml("", '<hyperedge><endpoint node="A"/></hyperedge>'), "hyperedge"),
        (graphml("", '<node id="A"/><node id="A"/>'), "two nodes have the id A"),
        (
            graphml(
                GAIN.format(""), CHAIN.format(TEN, TEN).replace("<edge", '<edge id="e"').replace('t="B"', 't="A"')
            ).replace(">10<", ">5<", 1),
            "given twice",
        ),
        ("<gexf/>", "gexf; save it as GraphML"),
        ("graph [ node [ id 0 ] ]\ngraph [ ]", "more than one graph"),
        ("graph [" + " a [" * 2000, "nested too deeply"),
    ],
    ids=range(11),
)
def test_what_would_vanish_is_refused(text, message, load):
    with pytest.raises(InputError, match=message):
        load(text)


def test_every_attribute_that_is_not_used_is_named(load, saved):
    graph = chain({"R": {"role": "source", "tx_power": 20, "antennas": 2.0}}, frequency=5)
    graph.edges["A", "R"].update(length=3, label="fibre")
    loaded = load(saved(graph))
    assert all(name in loaded.warnings for name in ("role", "tx_power", "frequency", "length", "label"))
    assert (loaded.of_nodes("antennas")["R"], loaded.of_nodes("power")["R"]) == (2, 1)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_link_that_is_given_twice_must_agree(kind, load, saved):
    assert load(saved(kind([("A", "B", {"gain": 10}), ("B", "A", {"loss_db": -10})]))).decibels == {"AB": 10}
    if kind is not nx.DiGraph:
        with pytest.raises(InputError, match=r"twice.*Keep one"):
            load(saved(kind([("A", "B", {"gain": 10}), ("A", "B", {"gain": 5})])))


def test_a_unit_of_the_whole_graph(load, saved):
    assert load(saved(nx.Graph([("A", "B", {"gain": 3})], unit="dB"))).decibels == {"AB": 3}
    assert load(saved(chain({"R": {"x": 1, "y": 2}}, unit="km"))).of_nodes("position")["R"] == (1000, 2000)


def test_powers_on_every_node_in_any_unit(load, saved):
    graph = chain({"A": {"power_dbm": 30}, "R": {"tx_power": "10 mW"}, "B": {"power": 1}})
    powers = load(saved(graph), {"budget.power_dbm": 20}).of_nodes("power")
    assert (powers["A"], powers["R"]) == pytest.approx((10, 0.1))


@pytest.mark.parametrize("name", ["relay", "source", "destination"])
def test_a_node_that_is_named_like_a_role_keeps_its_own_values(name, load):
    graph = nx.Graph()
    nx.add_path(graph, ["A", name, "R", "B"], gain=4)
    graph.nodes[name].update(antennas=2, power=4)
    loaded = load(graph)
    assert loaded.of_nodes("antennas") == {"A": 1, name: 2, "R": 1, "B": 1}
    assert loaded.of_nodes("power") == {"A": 1, name: 4, "R": 1, "B": None}


def test_a_graphs_destination_is_not_every_destination(load):
    flows = [{"from": "A", "to": "destination"}, {"from": "A", "to": "B"}]
    loaded = load(chain({"destination": {"antennas": 4}}, relay="destination"), {"topology.flows": flows})
    assert loaded.of_nodes("antennas") == {"A": 1, "destination": 4, "B": 1}


def test_another_graph_does_not_inherit_from_the_first():
    topology = {"links": chain({"R": {"antennas": 2}}), "flows": {"from": "A", "to": "B"}, "power": {"A": 2}}
    base = {"scheme.name": "ideal", "protocol.name": "multi-hop", "topology": topology}
    nodes = Scenario.load(base, {"topology.links": chain()}).network().nodes
    assert (nodes["R"]["antennas"], nodes["A"]["power"]) == (1, 2)


def test_flows_may_name_the_nodes_by_label_or_by_id(load):
    graph = nx.relabel_nodes(chain({node: {"name": node} for node in "ARB"}), {"A": "n0", "R": "n1", "B": "n2"})
    text = FORMATS["GraphML"](graph)
    assert load(text).decibels == {"AR": 10, "BR": 10}
    assert load(text, {"topology.flows": {"from": "n0", "to": "n2"}}).decibels == {"n0n1": 10, "n1n2": 10}


def mercator(latitude, longitude):
    northing = math.log(math.tan(math.pi / 4 + math.radians(latitude) / 2))
    return {"x": 6378137 * math.radians(longitude), "y": 6378137 * northing}


@pytest.mark.parametrize(
    ("crs", "written"),
    [
        ("epsg:4326", lambda latitude, longitude: {"x": str(longitude), "y": str(latitude)}),
        ("", lambda latitude, longitude: {"Latitude": latitude, "Longitude": longitude}),
        ("", lambda latitude, longitude: {"lat": f"{latitude}° N", "lon": f"{longitude} E", "x": 1, "y": 2}),
        ("EPSG:3857", mercator),
        ("epsg:32632", lambda latitude, longitude: {"x": 55800 * longitude, "y": 111412 * latitude}),
        ("", lambda latitude, longitude: {"x_km": 55.8 * longitude, "y": f"{111412 * latitude / 0.3048} ft"}),
    ],
)
def test_places_on_the_earth(crs, written, load, saved):
    """At 60° north, geodesy's tables give 55,800 m for a degree of longitude, and 111,412 m for one of latitude."""
    places = {"A": (60, 10), "R": (60, 10.1), "B": (60.05, 10.1)}
    graph = chain({node: written(*place) for node, place in places.items()}, crs=crs)
    at = load(saved(graph), {"budget": {}}).of_nodes("position")
    assert (math.dist(at["A"], at["R"]), math.dist(at["R"], at["B"])) == pytest.approx((5580, 5570.6), abs=0.5)


def test_the_date_line_and_heights(load):
    nodes = {"A": {"lat": 0, "lon": 179.99}, "R": {"lat": 0, "lon": 180, "altitude_ft": 1000}}
    at = load(chain(nodes | {"B": {"lat": 0, "lon": -179.99}}, crs="")).of_nodes("position")
    assert (at["R"], at["B"]) == (pytest.approx((1113.2, 0, 304.8), abs=0.1), pytest.approx((2226.4, 0), abs=0.1))
    assert load(chain({"R": {"pos": np.array([1, 2]), "z": 3}})).of_nodes("position")["R"] == (1, 2, 3)


@pytest.mark.parametrize(
    ("own", "crs", "message"),
    [
        ({"lat": 120, "lon": 30}, "", "swapped"),
        ({"lat": 20}, "", "no longitude"),
        ({"x": 10, "y": 60}, "epsg:7844", "crs.*not known"),
        ({"pos": "1,2", "x": 3, "y": 2}, "", "both give its x"),
        ({"x_km": "3 m", "y": 2}, "", "two units"),
        ({"power": 2, "power_dbm": 3}, "", "both give its power"),
        ({"antennas": 1.5}, "", "no whole number"),
    ],
)
def test_a_node_that_would_be_misread_is_refused(own, crs, message, load):
    with pytest.raises(InputError, match=message):
        load(chain({"R": own}, crs=crs))


def test_own_links_take_decibels_and_so_do_their_keys(load):
    links = [{"between": ["A", "R"], "gain_db": 9}, {"between": ["R", "B"], "loss_db": "6 dB"}]
    assert load(links).decibels == {"AR": 9, "BR": -6}
    assert load([*links, {"between": ["B", "R"], "gain_db": -6}]).decibels == {"AR": 9, "BR": -6}
    assert load(links, {"topology.links.R.A.loss_db": 2, "topology.links.R.B.gain": 10}).decibels == {
        "AR": -2,
        "BR": 10,
    }
    for link, message in (
        ({"between": ["A", "B"], "gain": 2, "loss_db": 3}, "disagree"),
        ({"between": ["A", "B"], "gian": 2}, "unknown key gian. Did you mean gain"),
        ({"between": ["A", "B"], "gain": "none"}, "gain needs a"),
    ):
        with pytest.raises(InputError, match=message):
            load([link])


def test_a_sweep_of_a_loss_is_one_curve(load):
    scenario = load(chain()).scenario
    points = sweep(scenario, {"topology.links.R.A.loss_db": "0:10:20 dB"}, max_frames=1, workers=1)
    assert [point.fer for point in points][::2] == [0, 1]
    with pytest.raises(InputError, match="varied twice"):
        sweep(scenario, {"topology.links.R.A.loss_db": [1], "topology.links.A.R.gain": [2]})
    (axes,) = plot(points, quantity="throughput").axes
    assert [0, 10, 20] in [list(line.get_xdata()) for line in axes.lines]


def test_an_accent_is_one_name_in_both_its_forms(load):
    decomposed = unicodedata.normalize("NFD", "Zoë")
    assert load(f"A {decomposed} 8\nZoë B 4\n", {f"topology.power.{decomposed}": 2}).of_nodes("power")["Zoë"] == 2


def test_names_with_dots_work_in_every_table_and_file(tmp_path, relaysim):
    (tmp_path / "net.txt").write_text("10.0.0.1 Site.X\nSite.X 10.0.0.2\n")
    (tmp_path / "s.toml").write_text("""
        scheme.name = "ideal"
        protocol.name = "multi-hop"
        timing.down = { "Site.X" = [0, 5] }
        [topology]
        links = "net.txt"
        flows = [{ from = "10.0.0.1", to = "10.0.0.2" }]
        positions = { 10.0.0.1 = [0, 0], "Site.X" = [0.5, 0], "10.0.0.2" = { x = 1, y = 0 } }
        movement."Site.X" = { waypoints = [[0.6, 0]], speed = 1 }
        antennas = { "10.0.0.2" = 2.0 }
    """)
    keys = "power.10.0.0.1=2", 'positions."Site.X".y=0.5', "links.Site.X.10.0.0.2.gain_db=10", "movement.Site.X.speed=3"
    shown = relaysim("show", tmp_path / "s.toml", *(part for key in keys for part in ("--set", f"topology.{key}")))
    (tmp_path / "shown.toml").write_text(shown.out, "utf-8")
    scenario = Scenario.load(tmp_path / "shown.toml")
    network = scenario.network()
    assert [network.edges["Site.X", end]["gain"] for end in ("10.0.0.1", "10.0.0.2")] == pytest.approx([2, 10])
    assert (network.nodes["10.0.0.1"]["power"], network.nodes["10.0.0.2"]["antennas"]) == (2, 2)
    assert (scenario.topology.movement["Site.X"].speed, scenario.timing.down) == (3, {"Site.X": [[0, 5]]})

    key = "topology.positions.10.0.0.2.x"
    sweep(scenario, {key: [1, 2]}, max_frames=1, workers=1, store=tmp_path / "s.db")
    assert Scenario.load(read_store(tmp_path / "s.db")[0].scenario) == scenario
    export(tmp_path / "s.db", tmp_path / "t.json", where={key: 2})
    assert [point["params"] for point in json.loads((tmp_path / "t.json").read_text())] == [{key: 2}]
    assert re.match(r"10\.0\.0\.2 x", plot(tmp_path / "s.db", quantity="throughput").axes[0].get_xlabel())
