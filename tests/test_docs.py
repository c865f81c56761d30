import re
import runpy
import shlex
from pathlib import Path

import pytest

from relaysim import Scenario, threshold
from sim.papers.papers import PAPERS, load_paper

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [pytest.param(code, id=page.name) for page in PAGES for code in pattern.findall(page.read_text("utf-8"))]


@pytest.mark.usefixtures("forget_plugins")
@pytest.mark.parametrize("page", sorted({block.id for block in blocks("python")}))
def test_each_pages_python_runs_as_one_file(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)  # Starting workers would take most of the time.
    Path("page.py").write_text("\n".join(b.values[0] for b in blocks("python") if b.id == page), "utf-8")
    names = runpy.run_path("page.py", run_name="__main__")
    for name in filter(lambda name: name.startswith("test_"), names):
        names[name]()


def test_the_tutorials_commands_run(relaysim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for line in "".join(block.values[0] for block in blocks("console")).splitlines():
        command, _, file = line.partition(" > ")
        finished = relaysim(*shlex.split(command)[1:])
        assert finished.status == 0, finished.err
        printed += finished.out
        if file:
            Path(file).write_text(finished.out, encoding="utf-8")
    assert "Frame 2 was lost: relay2 was down." in printed


def test_the_map_example_runs_on_a_corner_of_its_grid(tmp_path, monkeypatch, capsys):
    def corner(scenario, vary, **options):
        few = {key: values if isinstance(values, list) else [0.3, 0.4] for key, values in vary.items()}
        return threshold(scenario.replace({"frame_bits": 200}), few, **options | {"max_errors": 1, "workers": 1})

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("relaysim.threshold", corner)
    runpy.run_path(str(ROOT / "examples" / "relay_position_map.py"))
    assert (capsys.readouterr().out.count("is the bottleneck"), Path("relay_positions.png").exists()) == (2, True)


def test_the_reference_is_that_of_the_code():
    written = runpy.run_path(str(ROOT / "docs" / "write_reference.py"))["reference"]()
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == written, "run python docs/write_reference.py"


def test_the_ledger_has_every_claim():
    page = (ROOT / "docs" / "ledger.md").read_text("utf-8")
    assert [c.claim for name in PAPERS for c in load_paper(name).all_claims if f"| {c.claim} |" not in page] == []


@pytest.mark.parametrize("text", blocks("toml"))
def test_scenario_examples_load(text, tmp_path):
    (tmp_path / "example.toml").write_text(text, encoding="utf-8")
    Scenario.load(tmp_path / "example.toml").schedule()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
