"""Programs, scenario files and stores of a release keep working. Never edit what was recorded from one."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from sim import Scenario, export, plot, read_store, replay, report, sweep
from tests.release import surface

RELEASE = Path(__file__).with_name("bbebe18")
RECORDED = json.loads((RELEASE / "surface.json").read_text("utf-8"))


def files(pattern):
    return pytest.mark.parametrize("file", sorted(RELEASE.glob(pattern)), ids=lambda file: file.name)


def holds(new, old):
    """Whether all of `old` is still there."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("forget_plugins")
@files("*.py.txt")
def test_the_manuals_programs_run(file, monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 1)  # Starting workers would take most of the time.
    exec(file.read_text("utf-8"), names := {"__name__": "__main__"})
    for name, test in names.items():
        if name.startswith("test_"):
            test()


def test_exported_names_keep_their_arguments():
    assert set(RECORDED["signatures"]) - set(surface.signatures()) == set()


def test_flags_keep_their_names_and_defaults():
    assert set(RECORDED["flags"]) - set(surface.flags()) == set()


def test_json_keeps_its_fields():
    now = surface.json_fields()
    assert [(command, set(old) - set(now[command])) for command, old in RECORDED["fields"].items()] == [
        (command, set()) for command in RECORDED["fields"]
    ]


@files("*.toml")
def test_shown_presets_open_whole_and_mean_the_same(file):
    scenario = Scenario.load(file)
    assert holds(scenario.to_dict(), tomllib.loads(file.read_text("utf-8")))
    assert scenario == Scenario.load(file.stem)


@pytest.mark.parametrize(("case", "recorded"), list(zip(surface.RUNS, RECORDED["counts"], strict=True)), ids=str)
def test_a_seed_gives_the_same_counts(case, recorded):
    """Another processor may round differently, which moves a few bits of the frames that fail."""
    assert surface.counts(*case) == pytest.approx(recorded, rel=0.02)


def test_the_store_opens_whole_and_takes_more():
    store = shutil.copy(RELEASE / "store.db", "store.db")
    before = read_store(store)
    for kind, documents in RECORDED["stored"].items():
        export(store, "points.json", kind=kind)
        assert holds(json.loads(Path("points.json").read_text("utf-8")), documents)
    plot(store, "points.png", kind="sweep", where={"scheme.relaying": "selective"})
    report(store, "points.html")
    assert replay(next(point for point in before if point.scenario).scenario).frame_errors
    assert before + sweep("uncoded", max_frames=1, store=store, workers=1) == read_store(store)


def test_a_runs_folder_still_gives_its_report():
    report(RELEASE / "result.json", "run.html")
    assert "Frame 8" in Path("run.html").read_text("utf-8")
