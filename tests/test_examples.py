"""The programs in examples/, against their formulas."""

import runpy
from pathlib import Path

import pytest

import relaysim
from relaysim.testing import check_causality, check_delivery, check_half_duplex, ideal_run
from tests.oracles.measuring import is_near, point_of

EXAMPLES = Path(__file__).parents[1] / "examples"
pytestmark = pytest.mark.usefixtures("forget_plugins")


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_is_short_and_uses_public_names(path):
    text = path.read_text("utf-8")
    imported = {line.split()[1] for line in text.splitlines() if line.startswith(("from ", "import "))}
    assert not {name.partition(".")[0] for name in imported} & {"sim", "nodes", "protocols", "phy", "topologies"}
    assert (text.count("\n") < (60 if path.stem == "own_code" else 80), "._" in text.replace("._replace", "")) == (
        True,
        False,
    )


def test_energy_harvesting():
    outage = example("energy_harvesting")["outage"]
    point = point_of({"snr_db": 20}, 3000, "harvesting")
    assert is_near(outage(100), point.fer, point.fer_interval)


def test_cooperative_noma():
    expected = example("cooperative_noma")["outages"](10**0.3)
    for flow, outage in zip(point_of({"snr_db": 3}, 5000, "noma").flows, expected, strict=True):
        assert is_near(outage, flow.fer, flow.fer_interval)


def test_aloha():
    success = example("aloha")["success"]
    point = point_of({}, 6000, "aloha")
    assert is_near(1 - success(0.1, frames=50), point.fer, point.fer_interval)


@pytest.mark.parametrize(("name", "file"), [("harvesting", "energy_harvesting"), ("noma", "cooperative_noma")])
def test_they_work_with_a_real_code_too(name, file):
    example(file)
    result = ideal_run(relaysim.Scenario.load(name, {"scheme.name": "convolutional"}), frames=2)
    check_half_duplex(result), check_causality(result), check_delivery(result)


def test_the_drones_map_is_drawn_from_the_corners_of_its_grid(tmp_path, monkeypatch):
    def corner(scenario, vary, sweep=relaysim.sweep, **_):
        few = {key: [float(part) for part in values.split(":")[::2]] for key, values in vary.items()}
        return sweep(scenario, few, max_frames=20, workers=1)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("relaysim.sweep", corner)
    example("drone_hover")
    assert Path("drone_hover.png").exists()
