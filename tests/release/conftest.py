import pytest

from tests.release import cases

collect_ignore = ["record.py"]  # A script, which imports its neighbours as one does.


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch, forget_plugins):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def inputs(_in_a_scratch_folder):
    cases.write_inputs()
