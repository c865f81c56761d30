import math
import tomllib

import numpy as np
import pytest

from sim import InputError, Scenario, run
from sim.scenario.presets import preset_names

FILE = """\
# Café
frames = 3
snr_db = -9.5

[topology]
g_sr = ["9 dB", 7]
inter_relay_interference = true

[scheme]
name = "ir-cstc"
detector = "map"
"""


def gain(scenario, a, b):
    return scenario.network().edges[a, b]["gain"]


@pytest.mark.parametrize(
    ("preset", "keys"),
    [
        *((name, {}) for name in preset_names()),
        ("ir-cstc", {"topology.positions.relay": [0.3, 0.2], "topology.g_rr": "3 dB", "ebn0_db": 1}),
        ("ir-dst", {"topology.g_sr": math.inf}),
    ],
)
def test_written_scenarios_read_back(preset, keys, tmp_path):
    scenario = Scenario.load(preset, keys)
    (tmp_path / "s.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert Scenario.load(tmp_path / "s.toml") == Scenario.load(scenario.to_dict()) == scenario
    assert tomllib.loads(scenario.to_toml()) == scenario.to_dict()


@pytest.mark.parametrize(
    "saved",
    [
        FILE.encode(),
        FILE.encode("utf-8-sig"),
        FILE.encode("utf-16"),
        FILE.encode("utf-16-be"),
        FILE.encode("cp1252"),
        FILE.replace("\n", "\r\n").encode(),
        FILE.upper().encode(),
        FILE.replace("-9.5", "\u22129.5").replace('"map"', "\u201cmap\u201d").replace(" = ", "\u00a0= ").encode(),
    ],
)
def test_a_file_takes_the_rest_from_its_preset_however_it_was_saved(saved, tmp_path):
    (tmp_path / "s.toml").write_bytes(saved)
    scenario = Scenario.load(tmp_path / "s.toml")
    assert (scenario.frames, scenario.snr_db, scenario.scheme.detector) == (3, -9.5, "map")
    assert (scenario.frame_bits, scenario.topology.g_rd) == (250_000, (2,))
    assert scenario.topology.g_sr == pytest.approx((10**0.9, 7))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FILE.replace("-9.5", "-9,5"), "(?s)line 3.*decimals with a point"),
        ("My scenario\n" + FILE, "start a title or a remark with #"),
        ("ebn0_db = 1\n" + FILE, "exactly one"),
        ("format = 2\n" + FILE, "newer relaysim"),
        ("frames = 1", "scheme: missing"),
        ("\0\0\0\1 binary data", "not a text file"),
        pytest.param("#" * (4 << 20) + "\n", "limit of 4 MiB", id="too large"),
        (FILE.replace("[topology]", "[topology]\npositions.relay = [0.3, 0.2]"), "not both"),
    ],
    ids=range(8),
)
def test_a_wrong_file_names_the_cause(content, message, tmp_path):
    (tmp_path / "s.toml").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        Scenario.load(tmp_path / "s.toml")


def test_one_operating_point_replaces_the_other():
    scenario = Scenario.load("ir-dst", {"ebn0_db": np.float64(-7)})
    assert (scenario.snr_db, scenario.ebn0_db) == (None, -7)
    assert scenario.replace({"snr_db": 1}).ebn0_db is None


def test_positions_and_gains_replace_each_other():
    placed = Scenario.load("ir-cstc", {"topology.positions.relay.x": 0.5, "topology.positions.relay.y": 0.5})
    assert placed.network().nodes["relay2"]["position"] == (0.5, -0.5)
    assert gain(placed, "source", "relay2") == pytest.approx(2)
    moved = placed.replace({"topology.positions.relay.x": 0})
    assert (gain(moved, "source", "relay1"), gain(moved, "relay1", "destination")) == pytest.approx((4, 0.8))
    regained = moved.replace({"topology.g_sr": 9})
    assert (gain(regained, "source", "relay1"), gain(regained, "relay1", "destination")) == pytest.approx((9, 0.8))
    listed = Scenario.load("ir-dst", {"topology.positions": [[0, 0], [50, 0], [200, 0]]})
    assert gain(listed, "source", "relay1") == 16


def test_another_scheme_keeps_what_the_user_set():
    changed = Scenario.load("ir-cstc", {"scheme.modulation": "8psk"}).replace({"scheme.name": "ir-dst"})
    assert (changed.topology.relays, changed.scheme.outer_iterations) == (1, 17)
    assert (changed.snr_db, changed.scheme.modulation) == (-9.7, "8psk")


def test_impossible_gains_run_with_a_warning():
    with pytest.warns(UserWarning, match="no geometry gives relay1"):
        result = run(Scenario.load("ir-dst", {"topology.g_rd": 8, "frame_bits": 100}))
    assert len(result.warnings) == 1
