"""The experiments that count errors. Their studies run together, on the sweeps' own engine and store."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from sim.analysis.union_bounds import bound
from sim.basics.errors import InputWarning
from sim.papers.papers import Effort, Experiment, Series
from sim.papers.pictures import rates_figure, table_figure
from sim.papers.values import Level, Value, Values, read_off
from sim.store.points import SweepPoint
from sim.sweeps.driver import Study
from sim.sweeps.error_rates import ErrorRates
from sim.sweeps.grid import grid
from sim.sweeps.stopping import Limits
from sim.sweeps.thresholds import Target, threshold_studies

_CHANCES = {"ber": "bits", "fer": "frames"}


@dataclass
class Simulation:
    experiment: Experiment
    effort: Effort

    def __post_init__(self) -> None:
        self._studies = {series.label: self._studies_of(series) for series in self.experiment.series}

    @property
    def studies(self) -> list[Study[Any]]:
        return [study for studies in self._studies.values() for study in studies]

    @property
    def is_over(self) -> bool:
        return all(study.result().stop != "unfinished" for study in self.studies)

    def outcome(self) -> tuple[Values, Figure]:
        """Once the studies have run."""
        return {"curves": self._curves, "references": self._references}.get(self.experiment.kind, self._thresholds)()

    def _studies_of(self, series: Series) -> Sequence[Study[Any]]:
        experiment, effort = self.experiment, self.effort
        scenario, limits = experiment.scenario(series), Limits(effort.errors, effort.frames, math.inf)
        if experiment.kind == "thresholds":
            key = "budget.power_dbm" if experiment.axis == "power_dbm" else experiment.axis
            start = grid(scenario.replace({key: series.published}), None)[0]
            target = Target.of(None, None, experiment.metric, experiment.target)
            return threshold_studies([start], target, effort.step_db, limits)
        seeds = {"seed": range(effort.seeds)} if effort.seeds > 1 else {}
        levels = series.levels or effort.levels or [level for level, *_ in series.published]
        points = grid(scenario, {experiment.axis: levels, **seeds})
        return [ErrorRates(point, limits) for point in points]

    def _curves(self) -> tuple[Values, Figure]:
        experiment, seeds, curves, bounds = self.experiment, self.effort.seeds, {}, {}
        values: Values = {}
        for series in experiment.series:
            points = [study.result() for study in self._studies[series.label]]
            curve = [self._level(points[first : first + seeds]) for first in range(0, len(points), seeds)]
            own, curves[series.label] = read_off(curve, experiment.target), curve
            if experiment.with_bounds:
                with warnings.catch_warnings(action="ignore", category=InputWarning):  # Of keys for the simulation.
                    bounds[series.label] = bound(experiment.scenario(series), [level.db for level in curve]).tight_ber
                for level, ber in zip(curve, bounds[series.label], strict=True):
                    own[f"bound at {level.db:g}"] = Value(math.log10(ber))
            values |= {f"{series.label}/{name}": value for name, value in own.items()}
        return values, rates_figure(curves, bounds, experiment.axis, experiment.metric)

    def _references(self) -> tuple[Values, Figure]:
        """A gap of 1 is where the two intervals just touch."""
        curves, published, values = {}, {}, {}
        for series in self.experiment.series:
            curves[series.label] = ours = [self._level([study.result()]) for study in self._studies[series.label]]
            published[series.label] = [rate for _, rate, _ in series.published]
            for own, (level, rate, errors) in zip(ours, series.published, strict=True):
                low, high = stats.binomtest(errors, round(errors / rate)).proportion_ci()
                reach = own.high - own.rate + rate - low if own.rate < rate else own.rate - own.low + high - rate
                values[f"{series.label}/gap at {level:g}"] = Value(abs(own.rate - rate) / reach)
        return values, rates_figure(curves, published, self.experiment.axis, "fer", "published")

    def _level(self, points: Sequence[SweepPoint]) -> Level:
        """Over several seeds, the interval is Student's, from their spread."""
        metric, level = self.experiment.metric, getattr(points[0], self.experiment.axis)
        rates, errors = [getattr(point, metric) for point in points], sum(point.frame_errors for point in points)
        mean, (low, high) = float(np.mean(rates)), getattr(points[0], f"{metric}_interval")
        trials, chances = (sum(getattr(p, name) for p in points) for name in ("trials", _CHANCES[metric]))
        if len(points) > 1 and errors:
            reach = stats.t.ppf(0.975, len(rates) - 1) * stats.sem(rates)
            low, high = max(mean - reach, 0), mean + reach
        return Level(round(level, 6), mean, low, high, errors, trials, 1 / chances)

    def _thresholds(self) -> tuple[Values, Figure]:
        values, rows = {}, []
        for series in self.experiment.series:
            point = self._studies[series.label][0].result()
            if point.stop == "found":
                value = Value(getattr(point, self.experiment.axis), self.effort.step_db)
                values[f"{series.label}/needs"] = value
                rows.append((series.label, value.estimate - series.published, value.uncertainty))
        return values, table_figure(rows, self.experiment.tolerance)
