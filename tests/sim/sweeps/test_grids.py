import numpy as np
import pytest

from sim import InputError
from sim.sweeps.axes import axis_values
from sim.sweeps.grid import grid
from sim.sweeps.positions_file import read_positions

X, Y = "topology.positions.relay.x", "topology.positions.relay.y"
CLEAN = "name,x,y\nroof,0.25,0.125\nmast,-0.5,1\n"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:0.1:0.3", [0.0, 0.1, 0.2, 0.3]),
        ("−1:-1:-3", [-1, -2, -3]),
        ("0:2:5", [0, 2, 4]),
        ("3:1:3", [3]),
        ("1e3,2e3,1000", [1000, 2000]),
        ("true, False", [True, False]),
        ("map,soft-sic", ["map", "soft-sic"]),
        ("[7,5],[13,15]", [[7, 5], [13, 15]]),
    ],
)
def test_axis_text(text, values):
    assert axis_values("key", text) == values


@pytest.mark.parametrize("text", ["0:0:1", "0:1", "1:1:0", "0:5:-1", "a:b:c", "0:1e-9:1", "0:1:inf", "0:1:nan", ","])
def test_bad_axes_are_refused(text):
    with pytest.raises(InputError, match="key"):
        axis_values("key", text)


def test_axes_make_a_grid_in_which_an_impossible_point_is_marked():
    points = grid("ir-dst", {X: np.array([0, 0.5]), Y: "0,0.5"})
    assert [tuple(point.params.values()) for point in points] == [(0, 0), (0, 0.5), (0.5, 0), (0.5, 0.5)]
    assert [point.scenario is None for point in points] == [True, False, False, False]
    assert "source and relay1 are in one place" in points[0].reason


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"snr": "1,2"}, "Did you mean snr_db"),
        ({"topology.g_sr": "2,-1"}, "cannot be negative"),
        ({"snr_db": "1,2", "ebn0_db": "1,2"}, "replace each other"),
        ({X: "1,2", "topology.g_rd": "1,2"}, "replace each other"),
        ({"snr_db": "0:0.001:1", "seed": "1:1:1000"}, "1,001,000 points"),
        ({X: "0,1"}, "in one place"),
        ({"snr_db": 3}, "list of values"),
    ],
)
def test_a_wrong_grid_is_refused_before_anything_runs(vary, message):
    with pytest.raises(InputError, match=message):
        grid("ir-dst", vary)


def positions(tmp_path, content):
    (tmp_path / "p.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_positions(tmp_path / "p.csv")


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("name,x,y", '"Name", X (km), Y (km)'),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("0.25,0.125", '"0,25","0,125"').replace("-0.5", '"-0,5"'),
        CLEAN.replace("\n", "\n,,\n\n"),
        "Sites by x and y, 2026,,\n\n" + CLEAN,
        CLEAN.replace(",", "   "),
    ],
    ids=range(12),
)
def test_position_files_as_people_save_them(saved, tmp_path):
    assert positions(tmp_path, saved) == [{"label": "roof", X: 0.25, Y: 0.125}, {"label": "mast", X: -0.5, Y: 1}]


def test_position_files_with_no_header_or_with_every_node(tmp_path):
    assert positions(tmp_path, "0,5;0,25\n") == positions(tmp_path, "0.5 0.25") == [{X: 0.5, Y: 0.25}]
    positions(tmp_path, "relay1_x,relay1_y,Relay 2 x,Relay 2 y,destination.x,destination.y\n50,0,0,25,100,0")
    network = grid("ir-cstc", None, tmp_path / "p.csv")[0].scenario.network()
    assert [network["source"][relay]["gain"] for relay in ("relay1", "relay2")] == [4, 16]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n0,5,0,25\n", "line 2: 4 cells under 2 columns"),
        ("x;y\n1,250;0.5\n", "line 2: 1,250 is ambiguous"),
        ("x,y\n1,2\n3,n/a\n", "line 3: .*relay.y needs a number"),
        ("x,y\n1,2\n3\n", "line 3"),
        ("x,y,x\n1,2,3\n", "two columns"),
        ("relay1_x,relay2_y\n1,2\n", "both an x and a y"),
        ("x,y\n", "found no positions"),
        ("", "found no positions"),
    ],
)
def test_unclear_position_files_name_the_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        positions(tmp_path, content)


TWO = [{X: 0.25, Y: 0.125}, {X: -0.5, Y: 1}]


@pytest.mark.parametrize(
    "saved",
    [
        "# x y\n2.5e-01 1.25e-01\n-5.0e-01 1.0e+00\n",
        "# y,x\n0.125,0.25\n1,-0.5\n",
        "% x\ty\n0.25\t0.125\n-0.5\t1\n",
        "x,y\nm,m\n0.25,0.125\n-0.5,1\n",
        "x;y\n[km];[km]\n0,25;0,125\n-0,5;1\n",
        "# it's \"ours\nx,y\n0.25,0.125\n# 9,9\n#8,8\n-.5,1\n",
        ",x,y\n0,0.25,0.125\n1,-0.5,1\n",
    ],
    ids=range(7),
)
def test_remarks_units_and_numpys_headers(saved, tmp_path):
    assert positions(tmp_path, saved) == TWO


def test_a_header_in_a_remark_names_the_nodes(tmp_path):
    (point,) = positions(tmp_path, "# relay_x,relay_y,destination_x,destination_y\n3,2,10,0\n")
    assert point["topology.positions.destination.x"] == 10
    with pytest.warns(UserWarning, match="were read as relay1_x"):
        positions(tmp_path, "# a,b,c,d\n3,2,10,0\n")


@pytest.mark.parametrize("names", [("Source", "Relay 1", "relay_2", "destination"), ("S", "R1", "R2", "D")])
def test_a_row_for_each_node_is_one_network(names, tmp_path):
    positions(tmp_path, "node,x,y\n{},0,0\n{},50,0\n{},0,25\n{},100,0\n".format(*names))
    (point,) = grid("ir-cstc", None, tmp_path / "p.csv")
    assert [point.scenario.network()["source"][relay]["gain"] for relay in ("relay1", "relay2")] == [4, 16]


@pytest.mark.parametrize(
    ("saved", "labels", "warning"),
    [
        ("name;x;y\nKöln;1;2\nKäln €;3;4\n".encode("cp1252"), ["Köln", "Käln €"], "Windows-1252"),
        ("name,x,y\n# 1,1,2\n#2,3,4\n# a remark\nlast,5,6\n", ["# 1", "#2", "last"], "count as points"),
        ('name,x,y,cost\n"two\nlines",1,2,3\nD,3,4,5\n', ["two lines", "D"], "cost is not a coordinate"),
    ],
)
def test_labels_stay_whole(saved, labels, warning, tmp_path):
    with pytest.warns(UserWarning, match=warning):
        assert [point["label"] for point in positions(tmp_path, saved)] == labels


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('x,y,label\n1,2,ok\n3,4,"a\n5,6,b\n', "line 3: a quote is not closed"),
        ('x,y,label\n3,4,"a\n5,6,b"\n', "line 2: a quote is not closed"),
        ("x,y\nm,km\n1,2\n", "km and m"),
        ("x (km),y (m)\n1,2\n", "km and m"),
        ("name,x,y\nsource,0,0\nrelay1,1,1\nrelay1,1,2\n", "line 4: .*no new node"),
    ],
)
def test_files_that_would_be_misread_are_refused(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        positions(tmp_path, content)


def test_a_large_grid_is_sampled_at_first_and_made_as_it_goes():
    points = grid("ideal", {"snr_db": "0:0.01:9.99", "seed": "0:1:99"})
    assert len(points) == 100_000 and sum(point.is_checked for point in points) <= 200
    assert (points[54_321].scenario.snr_db, points[54_321].scenario.seed) == (5.43, 21)
    with pytest.raises(InputError, match="snr_db"):
        grid("ideal", {"snr_db": "0:0.1:120.1", "seed": "0:1:9"})
