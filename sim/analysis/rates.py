"""Rate bounds against the SNR."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from nodes.air.drawing import drawn
from phy.arrays import Integers, Samples
from phy.randomness import stream
from protocols.contracts.channel import Link, Position
from protocols.theory.rate_bounds import RateBounds
from sim.analysis.passed_over import Scope, scheme_keys
from sim.analysis.refusals import refusals, refuse_impairments
from sim.analysis.result import Analysis, Columns
from sim.scenario.building.parts import fading_of, scheme_of
from sim.scenario.building.timelines import operating_point, timeline_of
from sim.scenario.scenario import Scenario, ScenarioSource
from sim.sweeps.axes import decibel_values

BOUNDS = {
    "dcmc_lower": (True, False),
    "dcmc_upper": (True, True),
    "ccmc_lower": (False, False),
    "ccmc_upper": (False, True),
}
_LIMIT_RANGE_DB = -100.0, 60.0
_NOT_IN_THE_BOUNDS = (
    *("channel.coherence", "channel.doppler_hz"),
    *scheme_keys("detector relay_detector sic_rounds patience look_ahead channel_interleaver decoder order scaling"),
    *scheme_keys("iterations relay_iterations inner_iterations outer_iterations list_size"),
    *scheme_keys("redundancy_version relay_redundancy_version"),
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Capacity(Analysis):
    """Rates are in bits a symbol period. DCMC inputs are the scheme's constellation, and CCMC inputs are Gaussian."""

    throughput: float
    """The scheme's, in the long run."""
    limit_snr_db: dict[str, float | None]
    """Where each bound reaches the throughput; None if it never does."""
    limit_ebn0_db: dict[str, float | None]
    snr_db: list[float]
    rates: dict[str, list[float]]
    labels: dict[str, str]
    """What each rate is."""
    notes: list[str]

    @property
    def headline(self) -> str:
        limit = self.limit_snr_db["dcmc_upper"]
        return f"a throughput of {self.throughput:.3g} " + (
            "is out of reach" if limit is None else f"needs at least {limit:.2f} dB"
        )

    def columns(self) -> Columns:
        return {"snr_db": self.snr_db, **self.rates}


def capacity(scenario: ScenarioSource, snr_db: str | Iterable[float] | None = None) -> Capacity:
    """The bounds of the scenario's network and of its direct link, at `snr_db` or around the limit."""
    scenario = Scenario.load(scenario)
    asked, bounds = None if snr_db is None else decibel_values("snr_db", snr_db), rate_bounds_of(scenario)
    curves = {name: partial(bounds.bound, discrete=discrete, upper=upper) for name, (discrete, upper) in BOUNDS.items()}
    limits = {name: _reaching(curve, bounds, BOUNDS[name][0]) for name, curve in curves.items()}
    if scenario.topology.relays:
        curves |= {f"direct_{name}": partial(bounds.direct, discrete=name == "dcmc") for name in ("dcmc", "ccmc")}
    centre = round(limits["ccmc_lower"] or 0)
    levels = asked or [float(level) for level in range(centre - 10, centre + 19)]
    own_snr_db, own_ebn0_db = operating_point(scenario)
    return Capacity(
        scenario=scenario,
        throughput=bounds.throughput,
        limit_snr_db=limits,
        limit_ebn0_db={
            name: None if at is None else round(at + own_ebn0_db - own_snr_db, 3) for name, at in limits.items()
        },
        snr_db=levels,
        rates={name: [curve(10 ** (level / 10)) for level in levels] for name, curve in curves.items()},
        labels={name: _label(name, bounds) for name in curves},
        notes=_notes(scenario, bounds),
        warnings=_scope(bounds).warned(scenario),
    )


def _scope(bounds: RateBounds) -> Scope:
    """A genie spares the relay its link. Any other rule leaves the lower bounds those of a relay that decodes."""
    rule = () if bounds.scheme.genies else ("scheme.relaying",)
    return Scope("the rate bounds", but_not=(*_NOT_IN_THE_BOUNDS, *rule), takes_from_the_scheme=_signalling)


def _signalling(scenario: Scenario) -> tuple[Any, ...]:
    """All that the bounds know of a code."""
    bounds = rate_bounds_of(scenario)
    points = bounds.constellation and np.sort_complex(bounds.constellation.points).tolist()
    return bounds.throughput, [slot.end for slot in bounds.scheme.schedule(2)], points, bounds.scheme.genies


def rate_bounds_of(scenario: Scenario) -> RateBounds:
    refuse_impairments(scenario, "the rate bounds", "shadowing_db", "estimation_error")
    propagation = timeline_of(scenario).propagation

    def draw(sender: str, listener: str, shape: tuple[int, int, int]) -> Samples:
        generator = stream(0, "rates", sender, listener)
        link = Link(sender, listener, (*shape, 1, 1), 1, propagation.symbol_rate, 0, lambda *_: generator, _nowhere)
        return drawn(propagation.fading, link, generator)[..., 0, 0]

    with refusals():
        return RateBounds(scheme_of(scenario), propagation.network, draw)


def _nowhere(node: str, times: Integers) -> Position:
    raise ValueError("the rate bounds know no positions")


def constrained_limit(scenario: Scenario) -> tuple[float | None, str]:
    """The SNR below which no code carries the scenario's throughput with its slots and constellation, and its name."""
    bounds = rate_bounds_of(scenario)
    at = _reaching(partial(bounds.bound, discrete=True, upper=True), bounds, discrete=True)
    return at, "cut-set limit" if bounds.scheme.setting.relays else "capacity limit"


def _label(name: str, bounds: RateBounds) -> str:
    inputs = "DCMC" if "dcmc" in name and bounds.constellation else "CCMC"
    if name.startswith("direct") or not bounds.scheme.setting.relays:
        return f"{inputs} capacity of the direct link"
    return f"{inputs} cut-set bound" if name.endswith("upper") else f"{inputs} rate that decode-and-forward can reach"


def _reaching(rate: Callable[[float], float], bounds: RateBounds, discrete: bool) -> float | None:
    def surplus(snr_db: float) -> float:
        return math.log(max(rate(10 ** (snr_db / 10)), 1e-300) / bounds.throughput)

    low, high = -20.0, 0.0
    if discrete and surplus(_LIMIT_RANGE_DB[1]) < 1e-9:
        return None
    while surplus(low) > 0 and low > _LIMIT_RANGE_DB[0]:
        low, high = low - 20, low
    while surplus(high) < 0 and high < _LIMIT_RANGE_DB[1]:
        low, high = high, high + 20
    return round(brentq(surplus, low, high, xtol=5e-4), 3) if surplus(low) <= 0 <= surplus(high) else None


def _notes(scenario: Scenario, bounds: RateBounds) -> list[str]:
    notes = []
    if bounds.scheme.setting.relays:
        notes.append(
            "No code works below the cut-set bound's SNR: DCMC's with the scheme's own signals, and CCMC's with any."
            " The SNR of decode-and-forward is enough for a code that suits it, but is no limit: other relaying, or"
            " the direct link alone, can need less."
        )
    if bounds.scheme.setting.relays and not bounds.relays_decode:
        notes.append(
            "The lower bounds are for a relay that decodes, and not for this scheme.relaying. The DCMC cut-set bound"
            " lets this relay send any signal."
        )
    if bounds.counts_interference:
        notes.append(
            "The lower bounds include the listening relay's multiple-access constraint, which extends the paper."
        )
    if fading_of(scenario).fades and not fading_of(scenario).is_fast:
        notes.append("These are ergodic rates. In quasi-static fading the outage probability limits a frame instead.")
    return notes
