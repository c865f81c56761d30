"""The scenario files and stores of each release open whole."""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from relaysim import Scenario, SweepPoint, export, plot, read_store, replay, report, sweep
from tests.release import surface
from tests.release.records import both_ways, each_release, files, lost, recorded

# A store of an earlier release is announced as such.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def store(release):
    return shutil.copy(release / "store.db", "store.db")


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def opened_whole(file):
    scenario = Scenario.load(file)
    assert lost(scenario.to_dict(), tomllib.loads(file.read_text("utf-8"))) == []
    return scenario


@pytest.mark.parametrize("file", files("*.toml"))
def test_shown_presets_open_whole_and_mean_the_same(file):
    assert opened_whole(file) == Scenario.load(file.stem)


@pytest.mark.parametrize("file", files("shown/*.toml"))
def test_shown_scenarios_open_whole_and_mean_what_their_sources_do(file, inputs):
    assert opened_whole(file) == Scenario.load(file.name)


@pytest.mark.parametrize("file", files("manual/*.toml"))
def test_the_manuals_scenarios_give_the_same_keys(file):
    scenario = Scenario.load(file)
    assert lost(surface.as_json(scenario.to_dict()), recorded(file.parents[1])["manual"][file.name]) == []
    scenario.schedule()


@each_release()
@pytest.mark.parametrize("kind", ["sweep", "threshold"])
def test_the_store_exports_whole(release, store, kind):
    documents = recorded(release)["stored"][kind]
    for ending in ("json", "csv", "mat"):
        export(store, f"points.{ending}", kind=kind)
    assert lost(json.loads(Path("points.json").read_text("utf-8")), documents) == []
    rows, matlab = rows_of("points.csv"), loadmat("points.mat")
    assert [row["stop"] for row in rows] == [document["stop"] for document in documents]
    name = "fer" if kind == "sweep" else "snr_db"
    values = pytest.approx([np.nan if each[name] is None else each[name] for each in documents], nan_ok=True)
    assert [float(row[name] or "nan") for row in rows] == values
    assert list(matlab[name].ravel()) == values
    if (table := release / f"{kind}.csv").exists():
        assert lost(rows, rows_of(table)) == []


@each_release()
def test_the_stores_points_are_read_with_their_scenarios(release, store):
    points = read_store(store)
    documents = [document for each in recorded(release)["stored"].values() for document in each]
    assert len(points.to_pandas()) == len(documents)
    for point, document in zip(sorted(points, key=lambda p: not isinstance(p, SweepPoint)), documents, strict=True):
        assert (point.stop, point.snr_db) == (document["stop"], document["snr_db"])
        if point.scenario and "+" not in point.model_version:  # Else it needs the user's own part.
            Scenario.load(point.scenario)


@both_ways
@each_release()
def test_each_study_in_the_store_is_drawn(release, store, is_capped):
    for kind, documents in recorded(release)["stored"].items():
        scenarios = [document["scenario"] for document in documents if document["params"] and document["scenario"]]
        for seed, name in sorted({(keys["seed"], keys["scheme"]["name"]) for keys in scenarios}):
            where = {"seed": seed, "scheme.name": name}
            assert plot(store, "points.png", kind=kind, where=where, limit=not is_capped).axes[0].has_data()


@both_ways
@each_release()
def test_the_store_gives_its_report(release, store, is_capped):
    report(store, "points.html")
    assert "convolutional" in Path("points.html").read_text("utf-8")


@each_release()
def test_the_store_replays_and_takes_more(release, store):
    before = read_store(store)
    first = next(point for point in before if point.scenario)
    assert replay(first.scenario).frame_errors
    before += sweep("uncoded", max_frames=1, store=store, workers=1)
    assert read_store(store) == before
    # With unchanged models this goes on from the stored batches, and else it starts afresh beside them.
    scenario = Scenario.load(first.scenario)
    axes = {key: [value] for key, value in first.params.items()}
    (longer,) = sweep(scenario, axes, max_errors=1e9, max_frames=2 * first.frames, store=store, workers=1)
    after = read_store(store)
    assert longer in after
    assert longer.frames == 2 * first.frames
    replaced = [first] if longer.model_version == first.model_version else []
    assert [point for point in before if point not in after] in ([], replaced)


@each_release()
def test_a_runs_folder_still_gives_its_report(release):
    report(release / "result.json", "run.html")
    assert "Frame 8" in Path("run.html").read_text("utf-8")
