"""Edge lists as programs and people write them. Each holds a loss of 9 dB from A to R, and of 6 dB from R to B."""

import gzip
import io

import networkx as nx
import numpy as np
import pytest

from relaysim import InputError

LOSSES = {"AR": -9, "BR": -6}


@pytest.mark.parametrize(
    "text",
    [
        "from,to,loss_db\nA,R,9 dB\nR,B,6dB\n",
        "from,to,loss\nA,R,9 dB\nR,B,6 dB\nA,B,inf\n",
        "start,end,gain_db\nA,R,-9\nR,B,-6\nA,B,-Inf\n",
        "# tx rx pathloss_dB\nA R 9\nR B 6\n",
        "% tx rx path loss (dB)\nA R 9\nR B 6\n",
        "# columns: tx rx loss_db\nA R 9\nR B 6\n",
        "# from A to B with gain\n# A R 3\nA R 0.1259\nR B 0.2512\n",
        "# from,to,loss_db\nA R 9\nR B 6\n",
        "Links from the roof to the mast\n\nTx\tRx\tPath Loss [dB]\nA\tR\t9\nR\tB\t6\n",
        "sep=;\nSender;Receiver;Attenuation in dB\nA;R;9,0\nR;B;6,0\n;;\n",
        "from,to,loss\n-,-,dB\nA,R,9\nR,B,6\n",
        "from,to,gain,unit\nA,R,-9,dB\nR,B,0.2512,linear\n",
        ",source,target,gain_db\n0,A,R,-9\n1,R,B,-6\n",
        "#,from,to,gain_db\n1,A,R,-9\n2,R,B,-6\n",
        "from;to;loss (linear)\nA;R;7,943\nR;B;3,981\n",
        "EndNodes_1,EndNodes_2,GainDB\nA,R,-9\nR,B,-6\n",
        "loss_db,to,from\n9,R,A\n6,B,R\n",
        "from,to,gain,gain_db\nA,R,0.1259,-9.0\nR,B,,-6\n",
        "from,to,loss (linear)\nA,R,7.943\nR,B,3.981\n",
        "A R -9 dB\nR A -9 dB\nR B -6 dB\nA B 0\nA A 0\n",
        "A R 0.1259 # near, and in sight\nR\tB 0.2512 % far\n",
        "from,to,gain_db\nA,R,-9 # near, in sight\nR,B,-6,# far\n",
        "A R {'gain_db': np.float64(-9.0)}\nR B {'loss_db': np.int64(6)} # far\nA B {'loss_db': inf}\n",
        "A,R,{'gain_db': -9}\nR,B,{'gain_db': -6}\n",
        gzip.compress("from,to,gain_db\r\nA,R,−9\r\nR,B,−6\r\n".encode("utf-16"), mtime=0),
    ],
    ids=range(25),
)
def test_it_is_read_without_a_word(text, load):
    loaded = load(text)
    assert (loaded.decibels, loaded.warnings) == (LOSSES, "")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to,loss_db,snr_db,colour\nA,R,9,1,#ff0000\nR,B,6,2,red\n", "snr_db, colour mean nothing"),
        ("from,to,colour,loss_db\nA,R,#ff0000,9\nR,B,#00ff00,6\n", "colour means nothing"),
        ("from,to,loss_db,weight\nA,R,9,1\nR,B,6,1\n", "weight means nothing"),
        ("from,to,gain_db,loss\nA,R,-9,0.1\nR,B,-6,0.2\n", "loss means nothing"),
        ("Source,Target,Weight\nA,R,0.1259\nR,B,0.2512\n", "weight is read as its linear gain"),
        ("roof,mast,loss_db\nA,R,9\nR,B,6\n", "roof and mast are read as the two ends"),
        ("# one two three\nA R 0.1259\nR B 0.2512\n", "one two three.* from, to and gain"),
        ("A,B,3\nfrom,to,loss_db\nA,R,9\nR,B,6\n", "line 1 stands above the header"),
        ("A R -9dB\nR B 0.2512\n", "0.2512 has no unit"),
        ('from,to,loss (linear)\nA,R,"7,943"\nR,B,"3,981"\n', "line 2: .*7,943.*thousands"),
        ("from;to;loss (linear)\nA;R;7.943\nR;B;3.981\n", "line 2: .*7.943.*thousands"),
        ("from,to,loss_db\nA,R,9\nR,B,6\n#REF!,B,3\n", "line 4 has a spreadsheet's error, #REF!"),
    ],
)
def test_what_is_not_used_or_not_sure_is_named(text, warning, load):
    loaded = load(text)
    assert loaded.decibels == LOSSES
    with pytest.raises(UserWarning, match=warning):
        raise UserWarning(loaded.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# tx rx pathloss\nA R 90\nR B 110\n", "pathloss = 90 has no unit"),
        ("# u v distance\nA R 90\nR B 110\n", "no gain, since distance"),
        ("here,there,snr_db\nA,R,9\nR,B,6\n", "no gain, since snr_db"),
        ("# All values in dB\nA R 9\nR B 6\n", "line 1 says .*linear gains"),
        ("Gains (dB)\nfrom,to,gain\nA,R,9\nR,B,6\n", "line 1 says .*linear gains"),
        ("A R 9 # dB\nR B 6\n", "line 1 says"),
        ("# measured path losses\nA R 90 dB\nR B 60 dB\n", "line 1 says"),
        ("from,to,gain_db\nA,R,9 dBm\nR,B,6\n", "line 2.* two units"),
        ("from,to,gain (linear)\nA,R,9 dB\nR,B,6\n", "two units"),
        ("from,to,gain (dBm)\nA,R,9\nR,B,6\n", "is a power"),
        ("from,to,gain_dbi\nA,R,9\nR,B,6\n", "is in dbi"),
        ("A R 9 km\nR B 6 km\n", "is in km"),
        ("from,to,gain_db,loss_db\nA,R,9,9\nR,B,6,6\n", "gain_db = 9 and loss_db = 9 disagree"),
        ("from,to,gain,gain\nA,R,9,8\nR,B,6,6\n", "disagree"),
        ("A R 9\nR B 6\nA R 8\n", "line 3.*given twice, with the gain 9 and with 8"),
        ("from,to,gain\nA,R,high\nR,B,6\n", "line 2.*needs a number"),
        ("A R -9\nR B 6\n", "cannot be negative"),
        ("to,loss_db\nR,9\n", "looks like a header"),
        ("from,to,gain\nA,#4,9\n#4,B,6\n", "line 3: #4 is a node"),
        (",A,R,B\nA,0,2,0\nR,2,0,4\nB,0,4,0\n", "matrix of nodes by nodes"),
        ("A " * 30_000, "limit of 50,000 characters"),
        ('{"nodes": [], "links": []}', "JSON"),
        ("graph G {\n A -- R\n}", "DOT"),
    ],
    ids=lambda value: value[:30],
)
def test_what_would_be_misread_is_refused(text, message, load):
    with pytest.raises(InputError, match=message):
        load(text)


def test_what_numpy_and_networkx_write(load):
    saved = io.StringIO()
    np.savetxt(saved, [[0, 1, 9], [1, 2, 6]], header="from to loss_db")
    assert load(saved.getvalue(), {"topology.flows": {"from": 0, "to": 2}}).decibels == {"01": -9, "12": -6}
    grid = nx.grid_2d_graph(1, 2)
    nx.set_edge_attributes(grid, np.float32(10), "gain")
    flows = {"topology.flows": {"from": "0_0", "to": "0_1"}}
    assert load("\n".join(nx.generate_edgelist(grid)), flows).scenario == load(grid, flows).scenario


@pytest.mark.parametrize("name", ["Node #1", "St. Mary", "M", "end", "50% up"])
def test_a_name_stays_whole(name, load):
    assert name in load(f"A,{name},8\nB,{name},4\n").scenario.network()


def test_a_first_link_is_no_header(load):
    keys = {"topology.flows": None, "topology.positions": {"source": [0, 0], "R": [0.5, 0], "destination": [1, 0]}}
    assert len(load("source destination\nsource R\nR destination\n", keys).decibels) == 3
    assert len(load("source,destination\nsource,R\nR,destination\n", keys).decibels) == 3


def test_fading_columns(load):
    text = "from;to;gain;Fading;K factor (dB);Doppler\nA;B;1;Rician;10,0;0,5 kHz\n"
    (link,) = load(text).scenario.topology.links
    assert (link.fading, link.rician_k, link.doppler_hz) == ("rician", 10, 500)
