"""EXIT charts."""

from dataclasses import dataclass
from typing import Any, get_args

from phy.information.exit_curves import Curve, opening
from phy.information.mutual_information import Method
from sim.analysis.benches import CURVE_BITS, stages_at
from sim.analysis.passed_over import Scope, scheme_keys
from sim.analysis.result import Analysis, Columns
from sim.analysis.tunnels import ebn0_offset_db, opening_snr, what_is_charted
from sim.basics.errors import InputError
from sim.scenario.building.timelines import operating_point
from sim.scenario.scenario import Scenario, ScenarioSource

SCOPE = Scope("an EXIT chart", ("seed", "snr_db", "ebn0_db"), scheme_keys("look_ahead patience relaying"))


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Each curve is `label`, `a_priori`, `extrinsic` and `area`, in its own decoder's terms."""

    node: str
    is_open: bool
    first: dict[str, Any]
    second: dict[str, Any]
    subcodes: list[dict[str, Any]]
    trajectory: list[tuple[float, float]]
    """The corners of a real frame's way: (input, output) of the first decoder."""
    surfaces: dict[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class ExitCharts(Analysis):
    snr_db: float
    ebn0_db: float
    charts: list[Chart]
    threshold_snr_db: float | None
    """From which all tunnels are open; None if it was not asked for, or there is none."""
    threshold_ebn0_db: float | None
    bottleneck: str | None
    note: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"charts": [vars(chart) for chart in self.charts]}

    @property
    def headline(self) -> str:
        tunnels = ", ".join(f"{'open' if chart.is_open else 'shut'} at {chart.node}" for chart in self.charts)
        threshold = "" if self.threshold_snr_db is None else f"; threshold {self.threshold_snr_db:.2f} dB"
        return f"at {self.snr_db:.2f} dB {tunnels}{threshold}"

    def columns(self) -> Columns:
        rows = []
        for chart in self.charts:
            for curve in (chart.first, chart.second, *chart.subcodes):
                rows += [
                    (chart.node, curve["label"], *point)
                    for point in zip(curve["a_priori"], curve["extrinsic"], strict=True)
                ]
            rows += [(chart.node, "trajectory", *corner) for corner in chart.trajectory]
        return dict(zip(("node", "curve", "a_priori", "extrinsic"), map(list, zip(*rows, strict=True)), strict=True))


def exit_chart(scenario: ScenarioSource, *, method: Method = "averaging", find_threshold: bool = True) -> ExitCharts:
    """A chart for each node that iterates, at the scenario's SNR, with the trajectory of one of its frames.

    `method` measures mutual information by "averaging" or by "histogram".
    """
    if method not in get_args(Method):
        raise InputError(f"--method is averaging or histogram, not {method}")
    scenario = Scenario.load(scenario)
    doubts = SCOPE.warned(scenario)
    (snr_db, _), offset_db, charts = operating_point(scenario), ebn0_offset_db(scenario), []
    long = scenario.replace({"frame_bits": CURVE_BITS})
    for stage, real in zip(stages_at(long, snr_db, method), stages_at(scenario, snr_db, method), strict=True):
        first, second = stage.curves()
        charts.append(
            Chart(
                node=stage.node,
                is_open=opening(first, second) > 0,
                first=_plain(first),
                second=_plain(second),
                subcodes=list(map(_plain, stage.subcodes())),
                trajectory=real.trajectory(),
                surfaces=stage.surfaces(),
            )
        )
    threshold_db, node, _ = opening_snr(scenario, method) if find_threshold else (None, None, None)
    return ExitCharts(
        scenario=scenario,
        snr_db=snr_db,
        ebn0_db=snr_db + offset_db,
        charts=charts,
        threshold_snr_db=threshold_db,
        threshold_ebn0_db=None if threshold_db is None else round(threshold_db + offset_db, 2),
        bottleneck=node,
        note=what_is_charted(scenario),
        warnings=doubts,
    )


def _plain(curve: Curve) -> dict[str, Any]:
    return {
        "label": curve.label,
        "a_priori": curve.a_priori.tolist(),
        "extrinsic": curve.extrinsic.tolist(),
        "area": curve.area,
    }
