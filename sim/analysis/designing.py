"""Codes matched to a scenario, and checked by real runs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any

from protocols.papers.ldpc_cstc import LdpcCstcCode
from protocols.theory.design import proposals
from protocols.theory.design.brief import Brief, Keys
from protocols.theory.stages.stage import Stage
from sim.analysis.benches import CURVE_BITS, bench_at, stages_at
from sim.analysis.exit_charts import ExitCharts, exit_chart
from sim.analysis.passed_over import Scope, scheme_keys
from sim.analysis.refusals import refusals
from sim.analysis.result import Analysis, Columns
from sim.basics import seam
from sim.basics.errors import InputError
from sim.runs.result import RunResult
from sim.runs.running import run_trial
from sim.scenario.building.parts import scheme_of
from sim.scenario.building.timelines import operating_point
from sim.scenario.scenario import Scenario, ScenarioSource

_MOST_CHECKS = 12
_CHECKED_FRAMES = 4
_DECODES_BELOW_BER = 1e-5
# A random interleaver leaves a few bits in some frames, whatever the SNR. That is a floor, and no failure to converge.
_FLOOR_BITS_A_FRAME = 2


@dataclass(frozen=True, kw_only=True, repr=False)
class Design(Analysis):
    """Its `scenario` has the new codes, at the SNR where they decoded."""

    steps: list[str]
    check: RunResult

    def to_dict(self) -> dict[str, Any]:
        check = self.check.counts() | {"snr_db": self.check.snr_db, "throughput": self.check.throughput}
        told = {"snr_db": self.check.snr_db, "steps": self.steps, "check": check, "warnings": self.warnings}
        return told | {"scenario": self.scenario.to_dict()}

    @property
    def headline(self) -> str:
        return self.steps[-1]

    def columns(self) -> Columns:
        return self.charts.columns()

    @cached_property
    def charts(self) -> ExitCharts:
        return exit_chart(self.scenario, find_threshold=False)


def has_charts(scenario: Scenario) -> bool:
    return not isinstance(scenario.scheme, LdpcCstcCode)


def _scope(scenario: Scenario) -> Scope:
    """The real frames of the check are a simulation. Only ir-dst is designed for a given SNR."""
    levels = ("snr_db", "ebn0_db") if scenario.scheme.name == "ir-dst" else ()
    unused = scheme_keys("look_ahead patience relay_weights relay_polynomials")
    if has_charts(scenario):
        unused += scheme_keys("relaying polynomials")
    else:
        unused += scheme_keys("detector relay_detector sic_rounds channel_interleaver")
    return Scope("the choice of the codes", ("seed", *levels), unused)


def design(scenario: ScenarioSource, *, progress: Callable[[str], None] | None = None, effort: float = 1.0) -> Design:
    """Match the scheme's codes to the scenario's geometry, within its limits on iterations.

    For ir-dst it finds the highest relay rate at the scenario's SNR; for the others, the lowest SNR. The rate is that
    of the scenario's own codes. `effort` scales the annealing of ldpc-cstc. Raises `InputError`, with what blocks it,
    if no code will do.
    """
    scenario, say = Scenario.load(scenario), progress or (print if seam.in_a_notebook() else lambda _: None)
    if not 0 < effort <= 100:
        raise InputError(f"effort (--effort) must be above 0 and at most 100, not {effort}")
    if effort != 1 and has_charts(scenario):
        raise InputError(f"effort (--effort) is for ldpc-cstc, and {scenario.scheme.name} is not found by annealing")

    def stages(keys: Keys, snr_db: float) -> list[Stage]:
        return stages_at(scenario.replace({"frame_bits": CURVE_BITS, "scheme": keys}), snr_db)

    of_benches = scheme_of(scenario).setting, partial(bench_at, scenario)
    brief, failures = Brief(stages, operating_point(scenario)[0], *of_benches, say, effort), list[str]()
    doubts = _scope(scenario).warned(scenario)
    if has_charts(scenario):
        say("matching EXIT curves")
    with refusals():
        for proposal in islice(proposals(scheme_of(scenario).code, brief), _MOST_CHECKS):
            designed = scenario.replace({"scheme": proposal.keys, "snr_db": proposal.snr_db})
            frames = max(_CHECKED_FRAMES, scenario.topology.relays + 1, proposal.flawless_frames)
            checked = designed.replace({"frames": frames, "warm_up": 0})
            check = run_trial(checked)[0]
            at = f"{check.snr_db:g} dB and throughput {check.throughput:.3f}"
            verdict = f"{frames} real frames at {at} have BER {check.ber:.2g}"
            say(verdict)
            is_floor = check.ber < _DECODES_BELOW_BER or check.bit_errors <= _FLOOR_BITS_A_FRAME * check.frames
            if not check.bit_errors or (is_floor and not proposal.flawless_frames):
                return Design(
                    scenario=designed, steps=[*proposal.steps, *failures, verdict], check=check, warnings=doubts
                )
            failures.append(verdict)
    at_relay = any(2 * counts.bit_errors > check.bit_errors for counts in check.relays.values())
    raise InputError(
        f"{'a relay' if at_relay else 'the destination'} blocks it: the tunnels are open, but {failures[-1]}."
        " Raise frame_bits, snr_db or the limits on iterations"
    )
