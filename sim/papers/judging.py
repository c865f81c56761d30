"""From a claim and the measured values to a verdict."""

import math
from dataclasses import replace

from sim.output.ledger import VERDICTS, Entry
from sim.papers.papers import Case, Claim, Paper
from sim.papers.values import Values


def judged(paper: Paper, claim: Claim, values: Values) -> Entry:
    """A claim over a range is as good as its worst case."""
    unreached = Entry(
        paper=paper.citation,
        name=paper.name,
        **claim.model_dump(include={"figure", "claim", "relation", "published", "tolerance", "unit", "known_range"}),
        genies=paper.genies_behind(claim),
        measured=None,
        uncertainty=None,
        agrees=False,
        conclusive=False,
        reason=None,
    )
    cases = [_case(unreached, claim, case, values) for case in claim.cases]
    return max(cases, key=lambda entry: (VERDICTS.index(entry.verdict), -_margin(claim, entry.measured or 0)))


def _case(unreached: Entry, claim: Claim, case: Case, values: Values) -> Entry:
    if not all(name in values for name in (*case.plus, *case.minus)):
        return replace(unreached, worst_case=case.label)
    plus, minus = ([values[name] for name in names] for names in (case.plus, case.minus))
    measured = round(sum(value.estimate for value in plus) - sum(value.estimate for value in minus), 4)
    uncertainty = round(math.hypot(*(value.uncertainty for value in plus + minus)), 4)
    margin = _margin(claim, measured)
    agrees = margin >= 0 if claim.relation == "about" else margin > 0
    return replace(
        unreached,
        worst_case=case.label,
        measured=measured,
        uncertainty=uncertainty,
        agrees=agrees,
        conclusive=abs(margin) >= uncertainty,
        reason=None if agrees else claim.reason,
    )


def _margin(claim: Claim, measured: float) -> float:
    """How far the value lies inside what the claim allows. No tolerance lets a loss pass for a gain."""
    excess = measured - claim.published
    margin = claim.tolerance - {"about": abs(excess), "above": -excess, "below": excess}[claim.relation]
    is_gain = claim.relation == "about" and claim.minus and claim.published > 0
    return round(min(margin, measured) if is_gain else margin, 6)
