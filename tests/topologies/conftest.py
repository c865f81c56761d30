import math
import warnings
from typing import NamedTuple

import pytest

from relaysim import Scenario


class Loaded(NamedTuple):
    scenario: Scenario
    warnings: str

    @property
    def decibels(self):
        """By the two names of a link, in their alphabetical order."""
        edges = self.scenario.network().edges(data="gain")
        return {"".join(sorted(ends)): round(10 * math.log10(gain), 2) for *ends, gain in edges if gain}

    def of_nodes(self, attribute):
        return dict(self.scenario.network().nodes(data=attribute))


@pytest.fixture
def load(tmp_path):
    """A flow from A to B, over links that are a file's content, a graph or a list."""

    def load(links, keys=()):
        if isinstance(links, str | bytes):
            (tmp_path / "net").write_bytes(links.encode() if isinstance(links, str) else links)
            links = tmp_path / "net"
        base = {"protocol.name": "multi-hop", "topology.links": links, "topology.flows": [{"from": "A", "to": "B"}]}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            scenario = Scenario.load("ideal", base | dict(keys))
        return Loaded(scenario, "\n".join(str(each.message) for each in caught))

    return load
