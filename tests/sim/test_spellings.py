"""Numbers, units, codes and files, as people write them."""

import json
import math

import pytest
from scipy.io import loadmat

from relaysim import InputError, Scenario, export, plot, run, sweep
from sim.scenario.reading.parsing import parse_value
from sim.sweeps.axes import axis_values


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("topology.g_sr", "3,6,9 dB", ["3 db", "6 db", "9 db"]),
        ("topology.g_sr", "0:3:6, inf, 9dB", ["0 db", "3 db", "6 db", math.inf, "9db"]),
        ("topology.g_sr", "[3,6],[6,9] dB", [["3 db", "6 db"], ["6 db", "9 db"]]),
        ("timing.guard", "1,2,5 ms", ["1 ms", "2 ms", "5 ms"]),
        ("timing.guard", "0:0.5:1 ms", ["0.0 ms", "0.5 ms", "1.0 ms"]),
        ("timing.guard", '0,5,"1 ms"', [0, 5, "1 ms"]),
        ("snr_db", ".5,1., -.25,1e1", [0.5, 1, -0.25, 10]),
        ("snr_db", "3, 6 dB", [3, 6]),
        ("channel.doppler_hz", "1,2 kHz", [1000, 2000]),
        ("topology.positions.relay", "[.2,.1],[.5,-.1]", [[0.2, 0.1], [0.5, -0.1]]),
    ],
)
def test_axes(key, text, values):
    assert axis_values(key, text) == values


@pytest.mark.parametrize(("text", "message"), [("0:20:5", "step is in the middle"), ("3 dB,6", "6 has no unit")])
def test_doubtful_axes_warn(text, message):
    with pytest.warns(UserWarning, match=message):
        axis_values("topology.g_sr", text)


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("snr_db", "10 dB", 10),
        ("ebn0_db", "-.5dB", -0.5),
        ("frames", "0x10", 16),
        ("channel.shadowing_db", "4 dB", 4),
        ("timing.symbol_rate", "3.84 MHz", 3.84e6),
        *(
            ("scheme.polynomials", text, ["13", "15"])
            for text in ("[0b1011,0b1101]", "[0xB,0xD]", "[[1,0,1,1],[1,1,0,1]]", "[13 15]")
        ),
        *(
            ("scheme.puncturing", text, ["011", "110"])
            for text in ("[[0,1,1],[1,1,0]]", "[0 1 1; 1 1 0]", "[011,110]", "[0b011,0b110]")
        ),
    ],
)
def test_values(key, text, expected):
    value = Scenario.load("convolutional", {key: parse_value(text)}).to_dict()
    for part in key.split("."):
        value = value[part]
    assert value == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"polynomials": [54, 60]}, "trailing zeros add memory and nothing else.* 13, 3"),
        ({"polynomials": [111, 101]}, "look binary.* 7, 5"),
        ({"puncturing": [110, 101]}, "catastrophic"),
        ({"polynomials": [6, 5], "recursive": False}, "catastrophic"),
    ],
)
def test_doubtful_codes_warn(keys, message, relaysim):
    settings = [part for key, value in keys.items() for part in ("--set", f"scheme.{key}={value}")]
    with pytest.raises(UserWarning, match=message):
        raise UserWarning(relaysim("show", "convolutional", *settings).err)


def test_a_presets_name_serves_as_a_schemes(tmp_path):
    (tmp_path / "s.toml").write_text('[scheme]\nname = "cooperative"')
    assert Scenario.load(tmp_path / "s.toml") == Scenario.load("cooperative")
    assert Scenario.load("ir-cstc", {"scheme.name": "ir-cstc-plus"}).scheme.detector == "iterative"


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("frames = 2", "given twice"),
        ("snr_db = -.5", "digit before its point"),
        ("snr_db = 5.", "digit after its point"),
        ("seed = 007", "cannot start with 0"),
        ("snr_db =", "no value"),
        ("snr_db: 5", "key = value"),
        ("snr_db = 5 % dB", "remark starts with #"),
        ('snr_db = "5 dB', "quote is not closed"),
        ("topology.g_sr = [1, 2", "bracket is not closed"),
        ("snr db = 5", "no spaces"),
        ("channel.fading = rayleigh", "takes quotes"),
    ],
)
def test_a_wrong_line_is_named_with_its_cause(line, advice, tmp_path):
    (tmp_path / "s.toml").write_text(f'frames = 1\n{line}\n\n[scheme]\nname = "uncoded"\n')
    with pytest.raises(InputError, match=f"(?s)line 2: .*{advice}"):
        Scenario.load(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("preset", "keys"),
    [
        ("uncoded", {"frame_bits": 7, "scheme.modulation": "64qam"}),
        ("uncoded", {"frame_bits": 4, "scheme.modulation": "16qam", "topology.antennas.source": 2}),
        (
            "convolutional",
            {"frame_bits": 60, "scheme": {"modulation": "64qam", "polynomials": [7, 7, 7], "recursive": False}},
        ),
        (
            "cooperative",
            {"frame_bits": 3, "scheme": {"modulation": "64qam", "relaying": "af"}, "topology.antennas.relay": 2},
        ),
    ],
    ids=["padding", "a padded block", "repeated bits", "amplified"],
)
@pytest.mark.filterwarnings("ignore:this code is catastrophic")
def test_the_energy_on_the_air_is_what_ebn0_says(preset, keys):
    (point,) = sweep(Scenario.load(preset, keys | {"ebn0_db": 8}), max_errors=math.inf, max_frames=20_000, workers=1)
    assert point.snr_db + 10 * math.log10(point.energy) == pytest.approx(8, abs=0.03)


def test_bits_per_second_counts_all_the_time():
    result = run(Scenario.load("ir-stc", {"frame_bits": 16, "ebn0_db": 30}))
    assert result.bits_per_second == pytest.approx(64 / ((4 * 128 + 32) / 1e6))


def test_zero_stays_zero_among_text_and_units_stay_apart(tmp_path):
    points = sweep("cooperative", {"timing.guard": [0, 5, "1 ms"]}, max_frames=1, workers=1)
    export(points, tmp_path / "t.mat")
    assert loadmat(tmp_path / "t.mat", squeeze_me=True)["timing_guard"].tolist() == [0, 5, "1 ms"]
    with pytest.warns(UserWarning, match="no unit"):
        points = sweep("cooperative", {"topology.g_sr": ["3 dB", 3]}, max_frames=1, workers=1)
    assert [label.get_text() for label in plot(points).axes[0].get_xticklabels()] == ["3 dB", "3"]


def test_a_trace_has_whole_nanoseconds_at_both_ends(tmp_path):
    run(Scenario.load("cooperative", {"timing.symbol_rate": 3.84e6})).save(tmp_path)
    spans = [e for e in json.loads((tmp_path / "trace.json").read_text())["traceEvents"] if e["ph"] == "X"]
    nanoseconds = sorted({(1000 * span["ts"], 1000 * span["dur"]) for span in spans})
    assert all(value == pytest.approx(round(value), abs=1e-6) for pair in nanoseconds for value in pair)
    assert [round(start) + round(length) for start, length in nanoseconds[:-1]] == [
        round(s) for s, _ in nanoseconds[1:]
    ]
