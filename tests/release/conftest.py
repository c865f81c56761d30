import pytest
from matplotlib.figure import Figure

from tests.release import cases

collect_ignore = ["record.py"]  # A script, which imports its neighbours as one does.


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch, forget_plugins):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _blank_pictures(request, monkeypatch):
    """Figures are built, but only the slow tests render them, which would take half of the time."""
    if not request.node.get_closest_marker("slow"):
        save = Figure.savefig
        monkeypatch.setattr(Figure, "savefig", lambda _, file, **how: save(Figure((1, 1)), file, **how))


@pytest.fixture
def inputs(_in_a_scratch_folder):
    cases.write_inputs()
