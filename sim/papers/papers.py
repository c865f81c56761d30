"""The papers' figures and claims. They are data, in `data/`, and say nothing of how anything is measured."""

import tomllib
from importlib.resources import files
from itertools import product
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, model_validator

from sim.basics.errors import InputError, did_you_mean
from sim.scenario.building.parts import scheme_of
from sim.scenario.scenario import Scenario

PAPERS = ("ir-cstc", "ir-dst", "disc", "ir-stc", "seccc", "codes", "surface")


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class _MayMiss(_Data):
    reason: str | None = None
    """The likely one, for a claim that is known not to hold."""
    known_range: tuple[float, float] | None = None
    """Where its measurement must then stay, so that the reason cannot excuse a new fault."""

    @model_validator(mode="after")
    def _has_both(self) -> Self:
        if (self.reason is None) != (self.known_range is None):
            raise ValueError("a known miss has both a reason and a known_range")
        return self


class Effort(_Data):
    frames: int
    errors: int = 1_000_000
    levels: str = ""
    seeds: int = 1
    step_db: float = 0.05
    """Where a search for a threshold ends."""


class Series(_MayMiss):
    label: str
    preset: str | None = None
    keys: dict[str, Any] = {}
    levels: str = ""
    published: Any = None
    """In a table, where each row is a claim. For a reference curve: each point's level, FER and wrong frames."""
    matrix: str | None = None
    """A file that the project does not have."""


class Experiment(_Data):
    """One figure or table. It measures values, named `<id>/<series>/<what>` or `<id>/<what>`."""

    id: str
    caption: str
    kind: Literal[
        "curves", "references", "thresholds", "capacity", "exit", "distances", "noise", "correlations", "not covered"
    ]
    preset: str = ""
    keys: dict[str, Any] = {}
    series: tuple[Series, ...] = ()
    axis: Literal["snr_db", "ebn0_db", "power_dbm"] = "snr_db"
    metric: Literal["ber", "fer"] = "ber"
    target: float | None = None
    """The error rate at which a curve is read."""
    tolerance: float = 0
    """Of a table's rows."""
    with_bounds: bool = False
    with_threshold: bool = False
    quick: Effort = Effort(frames=1)
    full: Effort = Effort(frames=1)

    def scenario(self, series: Series | None = None) -> Scenario:
        base = Scenario.load((series and series.preset) or self.preset, self.keys)
        return base.replace(series.keys) if series else base


class Case(NamedTuple):
    label: str | None
    plus: tuple[str, ...]
    minus: tuple[str, ...]


class Claim(_MayMiss):
    """The values in `plus`, less those in `minus`, should be `about`, `above` or `below` the published one."""

    figure: str
    claim: str
    plus: tuple[str, ...]
    minus: tuple[str, ...] = ()
    relation: Literal["about", "above", "below"] = "about"
    published: float = 0
    tolerance: float = 0
    unit: str = "dB"
    over: dict[str, tuple[Any, ...]] = {}
    """The range of the claim: it must hold for all combinations of these, which fill the braces in its names."""
    case: str = ""
    """How the ledger names one of them."""

    @property
    def cases(self) -> list[Case]:
        return [self._filled(dict(zip(self.over, each, strict=True))) for each in product(*self.over.values())]

    def _filled(self, values: dict[str, Any]) -> Case:
        plus, minus = (tuple(name.format(**values) for name in names) for names in (self.plus, self.minus))
        return Case(self.case.format(**values) or None, plus, minus)


class Paper(_Data):
    name: str
    authors: str
    title: str
    year: int | None = None
    experiments: tuple[Experiment, ...]
    claims: tuple[Claim, ...] = ()

    @property
    def citation(self) -> str:
        return f"{self.authors}, “{self.title}”, {self.year}" if self.year else f"{self.title}, by {self.authors}"

    @property
    def all_claims(self) -> list[Claim]:
        rows = [
            Claim(
                figure=table.id,
                claim=row.label,
                plus=(f"{table.id}/{row.label}/needs",),
                published=row.published,
                tolerance=table.tolerance,
                unit="dBm" if table.axis == "power_dbm" else "dB",
                reason=row.reason,
                known_range=row.known_range,
            )
            for table in self.experiments
            if table.kind == "thresholds"
            for row in table.series
        ]
        curves = [
            Claim(
                figure=table.id,
                claim=f"{row.label}: the largest gap in FER, over the two 95% intervals",
                plus=(f"{table.id}/{row.label}/gap at {{db:g}}",),
                relation="below",
                published=1,
                unit="",
                over={"db": tuple(point[0] for point in row.published)},
                case="at {db:g} dB",
                **row.model_dump(include={"reason", "known_range"}),
            )
            for table in self.experiments
            if table.kind == "references"
            for row in table.series
        ]
        return [*self.claims, *rows, *curves]

    def with_matrices(self, folder: Path | None) -> "Paper":
        """Without a folder, the experiments that need its files are not covered."""

        def completed(own: Experiment) -> Experiment:
            if not any(row.matrix for row in own.series):
                return own
            if folder is None:
                return own.model_copy(update={"kind": "not covered", "series": ()})
            rows = (
                row.model_copy(update={"keys": row.keys | {"scheme.matrix": folder / str(row.matrix)}})
                for row in own.series
            )
            return own.model_copy(update={"series": tuple(rows)})

        return self.model_copy(update={"experiments": tuple(map(completed, self.experiments))})

    def genies_behind(self, claim: Claim) -> tuple[str, ...]:
        names = [name for case in claim.cases for name in (*case.plus, *case.minus)]
        scenarios = [
            experiment.scenario(series)
            for experiment in self.experiments
            for series in experiment.series
            if experiment.preset and any(name.startswith(f"{experiment.id}/{series.label}/") for name in names)
        ]
        return tuple(dict.fromkeys(genie for scenario in scenarios for genie in scheme_of(scenario).genies))


def load_paper(name: str, matrices: Path | None = None) -> Paper:
    if name not in PAPERS:
        raise InputError(f"PAPER is one of {', '.join(PAPERS)}, not {name}.{did_you_mean(name, PAPERS)}")
    text = files(__package__).joinpath("data", f"{name}.toml").read_text(encoding="utf-8")
    return Paper.model_validate(tomllib.loads(text) | {"name": name}).with_matrices(matrices)
