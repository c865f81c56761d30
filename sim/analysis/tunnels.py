"""The SNR at which every tunnel of a scheme's EXIT charts is open."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

from scipy.optimize import brentq

from phy.information.exit_curves import opening
from phy.information.mutual_information import Method
from protocols.codes.convolutional import Convolutional
from protocols.theory.charts import turbo_energy_per_bit
from sim.analysis.benches import CURVE_BITS, stages_at
from sim.scenario.building.parts import scheme_of
from sim.scenario.building.timelines import operating_point
from sim.scenario.scenario import Scenario
from topologies.network import SOURCE, power_of

SNR_RANGE_DB = -60.0, 60.0


class Tunnel(NamedTuple):
    snr_db: float | None
    """None if it stays shut, or is open, over the whole range."""
    node: str
    """The one that opens last."""
    is_open_at_the_top: bool = True


def opening_snr(scenario: Scenario, method: Method = "averaging") -> Tunnel:
    """Only a stage that is shut at the highest threshold so far needs a search of its own."""
    long = scenario.replace({"frame_bits": CURVE_BITS})
    stages = lru_cache(2)(lambda snr_db: stages_at(long, snr_db, method))
    width = cache(lambda index, snr_db: opening(*stages(snr_db)[index].curves()))
    lowest, highest = SNR_RANGE_DB
    start = min(max(operating_point(scenario)[0], lowest), highest)
    nodes = [stage.node for stage in stages(start)]
    found: Tunnel | None = None
    for index in sorted(range(len(nodes)), key=lambda index: width(index, start)):
        low = high = start if found is None or found.snr_db is None else found.snr_db
        if found and found.snr_db is not None and width(index, low) > 0:
            continue
        step = 0.5
        while width(index, high) <= 0 and high < highest:
            low, high, step = high, min(high + step, highest), 2 * step
        while width(index, low) > 0 and low > lowest:
            low, high, step = max(low - step, lowest), low, 2 * step
        if width(index, high) <= 0:
            return Tunnel(None, nodes[index], is_open_at_the_top=False)
        snr_db = None if width(index, low) > 0 else brentq(lambda at, i=index: width(i, at), low, high, xtol=0.01)
        found = Tunnel(snr_db and round(snr_db, 2), nodes[index])
    assert found
    return found


def what_is_charted(scenario: Scenario) -> str | None:
    """Said wherever the chart is not that of the scenario's own code."""
    if isinstance(scenario.scheme, Convolutional):
        return "the chart is that of a turbo code made of two of these codes, and not of the code alone"
    return None


def ebn0_offset_db(scenario: Scenario) -> float:
    """Eb/N₀ less the SNR. The chart of a convolutional code is that of a turbo code, which sends more."""
    if isinstance(code := scheme_of(scenario).code, Convolutional):
        return 10 * math.log10(turbo_energy_per_bit(code) * power_of(scenario.network(), SOURCE))
    snr_db, ebn0_db = operating_point(scenario)
    return ebn0_db - snr_db
