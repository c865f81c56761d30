"""The design of irregular codes, after section IV of Kong, Ng, Maunder and Hanzo's two papers."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from phy.arrays import Reals
from phy.codes.irregular import RATES, nominal_rate
from phy.information.curve_matching import Match, match, predicted_iterations
from phy.information.exit_curves import Curve
from phy.information.joint_matching import JointMatch, Listener, match_jointly
from protocols.codes.irregular import IrregularCode
from protocols.papers.irregular_relaying import IrCstcCode, IrDstCode
from protocols.theory.design.brief import STEP_DB, Brief, Infeasible, Keys, Proposal, lowest_snr, rising_from
from protocols.theory.stages.parallel import ParallelStage
from protocols.theory.stages.serial import InterferedStage, SerialStage
from protocols.theory.subcodes import outer_subcode_curves, subcode_surfaces

_MANY_ITERATIONS = 40
_MOST_REFINEMENTS = 4
_OFFSETS_DB = -1.4, -0.5, 0.4


def ir_direct(keys: IrregularCode, brief: Brief) -> Iterator[Proposal]:
    source = _SourceDesign(brief, nominal_rate(keys.source_weights))
    lowest = source.lowest_snr(keys.iterations)
    for snr_db in rising_from(lowest):
        yield Proposal({"source_weights": source.weights(snr_db)}, snr_db, (f"α converges in time from {lowest:g} dB",))


def ir_dst(keys: IrDstCode, brief: Brief) -> Iterator[Proposal]:
    """At the scenario's SNR, the highest rate for the relay."""
    snr_db = brief.snr_db
    source = _SourceDesign(brief, nominal_rate(keys.source_weights))
    if (lowest := source.lowest_snr(keys.relay_iterations)) > snr_db:
        raise Infeasible(
            f"the source-relay link blocks it: at rate {source.rate:g} and {keys.relay_iterations} iterations the"
            f" relay needs snr_db = {lowest:g}, not {snr_db:g}. Raise snr_db, topology.g_sr or"
            " scheme.relay_iterations"
        )
    alphas = [source.weights(at) for at in (source.lowest_snr(_MANY_ITERATIONS), lowest)]
    alphas = [alpha for alpha in alphas if source.iterations(alpha, snr_db) <= keys.relay_iterations] or alphas[1:]
    curves = [(alpha, _destination_curves(brief, alpha, snr_db)[0]) for alpha in alphas]
    is_feasible = False
    for rate in np.round(np.arange(RATES[-1], RATES[0] - 1e-9, -0.01), 2).tolist():
        alpha, best = min(((alpha, _relay_match(*pair, rate)) for alpha, pair in curves), key=lambda c: c[1].iterations)
        if best.iterations <= keys.outer_iterations:
            is_feasible = True
            steps = (
                f"1: α converges at the relay from {lowest:g} dB",
                f"2, 3: β of rate {rate:g} converges in {best.iterations:.1f} outer iterations",
            )
            yield Proposal({"source_weights": alpha, "relay_weights": _weights(best.shares / RATES)}, snr_db, steps)
    if not is_feasible:
        raise Infeasible(
            "the destination blocks it: even a relay rate of 0.1 leaves its tunnel shut. Raise snr_db or topology.g_rd"
        )


def ir_cstc(keys: IrCstcCode, brief: Brief) -> Iterator[Proposal]:
    """At the source's rate, the lowest SNR: the paper's five steps, and then all the weights together."""
    relays = keys.setting.relays
    source = _SourceDesign(brief, nominal_rate(keys.source_weights))
    for_relays = source.lowest_snr(keys.relay_iterations)
    alpha = source.weights(for_relays)

    @cache
    def betas(snr_db: float) -> list[Match]:
        return [_relay_match(*pair, source.rate) for pair in _destination_curves(brief, alpha, snr_db)]

    def converges(snr_db: float) -> bool:
        return snr_db >= for_relays and max(beta.iterations for beta in betas(snr_db)) <= keys.outer_iterations

    lowest = lowest_snr(converges, max(for_relays, brief.snr_db), "the destination")
    start = JointMatch(lowest, np.array([alpha, *(_weights(beta.shares / RATES) for beta in betas(lowest))]))
    joint = _refined(brief, start)
    steps = (
        f"1: α converges at the relays from {for_relays:g} dB",
        *(
            f"2 to 4: β of {relay} converges in {beta.iterations:.1f} outer iterations"
            for relay, beta in zip(relays, betas(lowest), strict=True)
        ),
        f"5: all tunnels are wide enough from {lowest:g} dB",
        f"α and β matched together converge from {joint.snr_db:.2f} dB",
    )
    for snr_db in rising_from(math.ceil(joint.snr_db / STEP_DB) * STEP_DB):
        yield Proposal(_as_keys(joint.weights), snr_db, steps)


def _refined(brief: Brief, best: JointMatch) -> JointMatch:
    """The curves are measured again if the search leaves their SNRs, or if they depend on the interferer's code."""
    for attempt in range(_MOST_REFINEMENTS):
        levels = [round(best.snr_db + offset, 2) for offset in _OFFSETS_DB]
        by_node = list(zip(*(brief.stages(_as_keys(best.weights), level) for level in levels), strict=True))
        listeners = [_listener(stages, relay=index // 2) for index, stages in enumerate(by_node)]
        best = match_jointly(subcode_surfaces(by_node[0][0].meter), RATES, listeners, levels, best.weights)
        is_outdated = attempt == 0 and isinstance(by_node[0][0], InterferedStage)
        if levels[0] + STEP_DB < best.snr_db < levels[-1] and not is_outdated:
            break
    return best


def _listener(stages: Sequence[Any], relay: int) -> Listener:
    """From one node's stage at each SNR."""
    if isinstance(stages[0], SerialStage):
        return Listener([stage.inner_curve() for stage in stages], stages[0].iterations)
    direct, relayed = zip(*(stage.inner_curves() for stage in stages), strict=True)
    return Listener(direct, stages[0].inner, stages[0].iterations, relay, relayed)


def _as_keys(weights: Reals) -> Keys:
    return {"source_weights": _weights(weights[0]), "relay_weights": list(map(_weights, weights[1:]))}


class _SourceDesign:
    """Step 1: α, against the weakest of the nodes that must decode the source alone."""

    def __init__(self, brief: Brief, rate: float) -> None:
        self._brief, self.rate = brief, rate
        self._curves = cache(self._measure)

    def _measure(self, snr_db: float) -> tuple[list[Curve], Curve]:
        stages = [stage for stage in self._brief.stages({}, snr_db) if isinstance(stage, SerialStage)]
        inner = min((stage.inner_curve() for stage in stages), key=lambda curve: curve.area)
        return outer_subcode_curves(stages[0].meter), inner

    def _match(self, snr_db: float) -> Match:
        return match(*self._curves(snr_db), RATES, self.rate)

    def lowest_snr(self, iterations: int) -> float:
        return lowest_snr(
            lambda snr_db: self._match(snr_db).iterations <= iterations, self._brief.snr_db, "the source's link"
        )

    def weights(self, snr_db: float) -> tuple[float, ...]:
        return _weights(self._match(snr_db).shares)

    def iterations(self, weights: tuple[float, ...], snr_db: float) -> float:
        return predicted_iterations(*self._curves(snr_db), np.array(weights))


def _destination_curves(brief: Brief, alpha: tuple[float, ...], snr_db: float) -> list[tuple[list[Curve], Curve]]:
    stages = brief.stages({"source_weights": alpha}, snr_db)
    return [(stage.subcodes(), stage.source_curve()) for stage in stages if isinstance(stage, ParallelStage)]


def _relay_match(subcodes: list[Curve], source: Curve, rate: float) -> Match:
    """Here the shares are of the information bits."""
    return match(subcodes, source, 1 / RATES, 1 / rate)


def _weights(amounts: Reals) -> tuple[float, ...]:
    return tuple(np.round(amounts / amounts.sum(), 6).tolist())
