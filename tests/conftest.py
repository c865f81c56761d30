import json
import sys
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings

from sim.cli import main
from sim.scenario.plugins.registry import PLUGINS, forget

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def forget_plugins():
    yield
    while PLUGINS:
        forget(next(iter(PLUGINS)))


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def relaysim(monkeypatch, capsys):
    """Runs the command in this process."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["relaysim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Finished(stop.value.code, *capsys.readouterr())

    return call
