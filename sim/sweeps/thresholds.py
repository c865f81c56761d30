"""The SNR that an error-rate target needs, on a grid."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

from sim.basics.errors import InputError, warn
from sim.basics.naming import LEVELS
from sim.runs.batches import can_be_weighted
from sim.runs.idealisations import idealisations_of
from sim.runs.measures.sums import doubts_about_values
from sim.scenario.building.parts import scheme_of
from sim.scenario.building.timelines import noise_dbm, operating_point, snr_db_of, timeline_of
from sim.scenario.keys.budget import POWER_RANGE_DBM
from sim.scenario.scenario import at_snr
from sim.store.points import Probe, ThresholdPoint
from sim.store.quantities import OF_A_MEASURE, quantity_named
from sim.sweeps.defaults import FINE_PRECISION
from sim.sweeps.driver import Study
from sim.sweeps.grid import GridPoint, checked
from sim.sweeps.levels import LevelLimits, LevelSearch
from sim.sweeps.measurement import Measurement
from sim.sweeps.search import UNSURE, ProbeLimits, Search
from sim.sweeps.stopping import Limits
from sim.sweeps.sweeping import check_quantity
from sim.sweeps.tally import Tally
from sim.sweeps.weighted import WeightedTally

_FEWEST_EXPECTED_ERRORS = 3


def threshold_grid(points: Sequence[GridPoint]) -> Sequence[GridPoint]:
    if varied := set(LEVELS) & points[0].params.keys():
        raise InputError(f"{varied.pop()} is what a threshold search finds, so it cannot be varied; use sweep")
    return points


class Target(NamedTuple):
    quantity: str
    level: float

    @classmethod
    def of(cls, ber: float | None, fer: float | None, quantity: str | None, level: float | None) -> "Target":
        given = [pair for pair in (("ber", ber), ("fer", fer), (quantity, level)) if pair[1] is not None]
        if len(given) != 1 or (quantity is None) != (level is None):
            raise InputError("give one target: --ber X or --fer X, or else --quantity NAME with --level X")
        name, value = quantity_named(given[0][0]), given[0][1]
        ceiling = {"ber": 0.5, "fer": 1.0}.get(name)
        if ceiling and not (isinstance(value, Real) and 0 < value < ceiling):
            raise InputError(f"--{name} must lie between 0 and {ceiling:g}, such as 1e-3, not {value}")
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"level (--level) must be a number, not {value!r}")
        return cls(OF_A_MEASURE + name if name == "exit" else name, float(value))


def threshold_studies(
    points: Sequence[GridPoint], aim: Target, tolerance_db: float, limits: Limits
) -> list["Threshold"]:
    metric, target = aim
    if not 0.001 <= tolerance_db <= 10:
        raise InputError(f"--tolerance-db must be 0.001 to 10, not {tolerance_db}")
    if metric not in ("ber", "fer"):
        check_quantity(metric, checked(points))
        level_limits = LevelLimits(**asdict(limits.or_precision(FINE_PRECISION)), quantity=metric, target=target)
        return [LevelThreshold(point, level_limits, tolerance_db) for point in threshold_grid(points)]
    if limits.precision is not None and not limits.is_weighted:
        warn(f"--precision has no effect on a search for a {metric.upper()}; --max-errors takes its place")
        limits = replace(limits, precision=None)
    if metric == "ber" and not all(timeline_of(scenario).has_bits for scenario in checked(points)):
        raise InputError("--ber: the ideal code has wrong frames but no wrong bits; give --fer")
    chances = min(scheme_of(scenario).message_bits if metric == "ber" else 1 for scenario in checked(points))
    if (needed := _FEWEST_EXPECTED_ERRORS / (target * chances)) > limits.max_frames and not limits.is_weighted:
        raise InputError(
            f"--{metric} {target:g} cannot be seen in so few frames; raise --max-frames above {needed:.3g}"
            + ", or in quasi-static fading try --sampling importance" * can_be_weighted(checked(points)[0])
        )
    probe_limits = ProbeLimits(**asdict(limits), metric=metric, target=target)
    return [Threshold(point, probe_limits, tolerance_db) for point in threshold_grid(points)]


class Threshold(Study[ThresholdPoint]):
    _search_type = Search
    _options: tuple[str, ...] = "max_errors", "max_frames"

    def __init__(self, point: GridPoint, limits: ProbeLimits | LevelLimits, tolerance_db: float) -> None:
        self.point, self._limits, self._tolerance_db = point, limits, tolerance_db
        self._tallies: dict[Probe, Tally] = {}
        self._current: Measurement | None = None
        self._is_over = False

    @cached_property
    def _levels(self) -> tuple[float, float | None]:
        """The scenario's SNR, and what turns an SNR into dBm."""
        if not (scenario := self.point.scenario):
            return 0.0, None
        return snr_db_of(scenario), noise_dbm(scenario) if scenario.budget else None

    @cached_property
    def _search(self) -> Search:
        start_db, noise = self._levels
        search = self._search_type(self._limits.target, start_db, self._tolerance_db)
        if noise is None:
            return search
        lowest, highest = (int(power - noise) for power in POWER_RANGE_DBM)
        return replace(search, range_db=(lowest + 1, highest - 1))

    def next_measurement(self) -> Measurement | None:
        if self._current:
            self._tallies[self._limits.probe(self._current)] = self._current.tally
        snr_db = self._search.next_snr(list(self._tallies))
        if snr_db is None or self.point.scenario is None:
            self._current, self._is_over = None, True
            self.point.warn_once(*self._doubts())
        else:
            self._current = Measurement(at_snr(self.point.scenario, snr_db), self._limits)
        return self._current

    @property
    def identity(self) -> str:
        question = self._limits.metric, self._limits.target, *[self._limits.sampling] * self._limits.is_weighted
        return self.point.identity("threshold", *question, without=LEVELS)

    @property
    def share_done(self) -> float:
        typical_probes = 4 + math.log2(max(1.0, 1 / self._tolerance_db))
        return 1.0 if self._is_over else min(len(self._tallies) / typical_probes, 0.95)

    def result(self) -> ThresholdPoint:
        asked: dict[str, Any] = {name: getattr(self._limits, name) for name in ("metric", "target", "sampling")}
        asked["function"] = self.point.function
        if not self.point.is_checked:
            return ThresholdPoint(params=self.point.params, stop="unfinished", **asked)
        _, to_dbm = self._levels
        scenario, probes = self.point.scenario, list(self._tallies)
        failing, passing = self._search.bracket(probes)
        stop, note = self._verdict(probes, failing, passing)
        snr_db = self._search.estimate(probes) if stop == "found" else None
        of_probes = [warning for tally in self._tallies.values() for warning in tally.warnings]
        return ThresholdPoint(
            params=self.point.params,
            stop=stop,
            note=note or (self._tallies[passing].note if passing else None),
            **asked,
            snr_db=snr_db,
            ebn0_db=round(operating_point(at_snr(scenario, snr_db))[1], 3) if scenario and snr_db is not None else None,
            power_dbm=None if snr_db is None or to_dbm is None else round(snr_db + to_dbm, 3),
            snr_interval=self._search.interval(probes),
            bottleneck=self._bottleneck(failing) if self._is_over else None,
            options={"tolerance_db": self._search.tolerance_db}
            | {name: getattr(self._limits, name) for name in self._options},
            probes=tuple(sorted(probes, key=lambda probe: probe.snr_db)),
            warnings=tuple(dict.fromkeys([*self.point.warnings, *of_probes, *self._doubts()])),
            idealisations=idealisations_of(timeline_of(scenario)) if scenario else (),
            genies=scheme_of(scenario).genies if scenario else (),
            scenario=scenario.to_dict() if scenario else None,
        )

    def _doubts(self) -> list[str]:
        """A search that cannot bound its threshold warns of it."""
        probes = sorted(self._tallies, key=lambda probe: probe.snr_db)
        if UNSURE not in (probe.stop for probe in probes) or self._search.interval(probes)[1] is not None:
            return []
        _, note = self._verdict(probes, *self._search.bracket(probes))
        return [note] if note else []

    def _verdict(self, probes: list[Probe], failing: Probe | None, passing: Probe | None) -> tuple[str, str | None]:
        if self.point.scenario is None:
            return "skipped", self.point.reason
        if not self._is_over:
            return "unfinished", None
        return self._outcome(sorted(probes, key=lambda probe: probe.snr_db), failing, passing)

    def _outcome(self, probes: list[Probe], failing: Probe | None, passing: Probe | None) -> tuple[str, str | None]:
        metric, target = self._limits.metric.upper(), self._limits.target
        if not passing:
            return "floor", f"an error floor: the {metric} is still {probes[-1].rate:.2g} at {probes[-1].snr_db:g} dB"
        if not failing:
            return "always-met", f"the {metric} is below {target:g} even at {passing.snr_db:g} dB"
        _, high = self._search.interval(probes)
        if high is None and UNSURE in (probe.stop for probe in probes):
            return self._verdict_in_doubt(failing, passing)
        top = next((probe for probe in probes if high is not None and probe.snr_db >= high), None)
        if top and top.high > target:
            unseen = f"{top.frames:,} frames without errors at {top.snr_db:g} dB"
            return "found", f"the upper end rests on {unseen}; rarer bursts would raise it"
        return "found", None

    def _verdict_in_doubt(self, failing: Probe, passing: Probe) -> tuple[str, str]:
        tally = self._tallies[passing]
        assert isinstance(tally, WeightedTally)
        why = f"importance sampling cannot be sure, since {tally.why_unsure}"
        if tally.knows_its_scatter:
            return "found", f"the threshold may lie higher, and no upper end could be found: {why}"
        return UNSURE, f"the threshold could not be found, and lies above about {failing.snr_db:g} dB: {why}"

    def _bottleneck(self, failing: Probe | None) -> str | None:
        """Just below the threshold: had a relay failed too, in most of the frames that the destination lost?"""
        tally = self._tallies[failing] if failing else None
        if not tally or not any(relay.frames for relay in tally.relay_counts()):
            return None
        return "relay" if tally.inherited_share > 0.5 else "destination"


class LevelThreshold(Threshold):
    _search_type = LevelSearch
    _options = "precision", "max_frames"

    def _outcome(self, probes: list[Probe], failing: Probe | None, passing: Probe | None) -> tuple[str, str | None]:
        if failing and passing:
            return "found", None
        name, nearest = self._limits.metric, min(probes, key=lambda probe: abs(probe.rate - self._limits.target))
        tried = f"from {probes[0].snr_db:g} to {probes[-1].snr_db:g} dB"
        note = f"{name} does not cross {self._limits.target:g} {tried}; it comes nearest with {nearest.rate:.4g}"
        return "always-met" if passing else "floor", note

    def _doubts(self) -> list[str]:
        _, passing = self._search.bracket(list(self._tallies))
        return doubts_about_values(self._tallies[passing].measures) if passing else []

    def _bottleneck(self, failing: Probe | None) -> str | None:
        return None
