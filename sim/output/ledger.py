"""The ledger: each published claim beside its measurement, as plain data and as text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

LEDGER = "ledger.json"
HEADINGS = ["figure", "claim", "published", "measured", "verdict"]
VERDICTS = ("agrees", "probably agrees", "probably differs", "differs", "not reached")
"""From the best to the worst."""
_SIGNS = {"about": "", "above": "> ", "below": "< "}


@dataclass(frozen=True, kw_only=True)
class Entry:
    paper: str
    """Its authors, title and year."""
    name: str
    """As `reproduce` takes it."""
    figure: str
    claim: str
    relation: str
    published: float
    tolerance: float
    unit: str
    measured: float | None
    """None if the experiment did not reach it."""
    uncertainty: float | None
    agrees: bool
    conclusive: bool
    """Whether `agrees` holds at both ends of the uncertainty."""
    reason: str | None
    """The likely one, if it does not agree."""
    verdict: str = ""
    worst_case: str | None = None
    """For a claim over a range: where `measured` was read."""
    known_range: Sequence[float] | None = None
    """Where the measurement of a known miss must stay."""
    genies: Sequence[str] = ()

    def __post_init__(self) -> None:
        judged = f"{'probably ' * (not self.conclusive)}{'agrees' if self.agrees else 'differs'}"
        object.__setattr__(self, "verdict", "not reached" if self.measured is None else judged)

    @property
    def is_surprise(self) -> bool:
        if self.measured is None or self.verdict != "differs":
            return self.measured is None
        if not self.known_range:
            return True
        (low, high), doubt = self.known_range, self.uncertainty or 0
        return not low - doubt <= self.measured <= high + doubt

    @property
    def cells(self) -> list[str]:
        """One for each of `HEADINGS`."""
        published = f"{_SIGNS[self.relation]}{self.published:g}{f' ± {self.tolerance:g}' * bool(self.tolerance)}"
        doubt = f" ± {self.uncertainty:.2g}" if self.uncertainty else ""
        measured = "-" if self.measured is None else f"{round(self.measured, 2 if doubt else 3) + 0:g}{doubt}"
        where = f" ({self.worst_case})" if self.worst_case else ""
        figure = self.figure + " †" * bool(self.genies)
        return [figure, self.claim, f"{published} {self.unit}".strip(), measured + where, self.verdict]

    @property
    def known_miss(self) -> str:
        return "; known range {:g} to {:g}".format(*self.known_range) if self.known_range and self.reason else ""


def summary_of(entries: Sequence[Entry]) -> str:
    counts = Counter(entry.verdict for entry in entries)
    split = ", ".join(f"{verdict}: {counts[verdict]}" for verdict in VERDICTS)
    return f'{len(entries)} claims. {split.capitalize()}. "Probably" means that the uncertainty could overturn it.'


def genie_note(entries: Sequence[Entry]) -> str:
    genies = dict.fromkeys(genie for entry in entries for genie in entry.genies)
    return f"Rows marked † use a genie, which shows a node the true bits: {', '.join(genies)}." if genies else ""


def as_markdown(entries: Sequence[Entry]) -> str:
    lines = [summary_of(entries)]
    for paper in dict.fromkeys(entry.paper for entry in entries):
        own = [entry for entry in entries if entry.paper == paper]
        reasons = list(dict.fromkeys(entry.reason for entry in own if entry.reason))
        lines += ["", f"## {own[0].name}", "", f"{paper}. {genie_note(own)}".strip(), ""]
        lines += [f"| {' | '.join(HEADINGS)} |", "|---" * len(HEADINGS) + "|"]
        for entry in own:
            note = f" (note {reasons.index(entry.reason) + 1}{entry.known_miss})" if entry.reason else ""
            lines.append(f"| {' | '.join(entry.cells)}{note} |")
        lines += [""] * bool(reasons) + [f"{number}. {reason}" for number, reason in enumerate(reasons, start=1)]
    return "\n".join(lines) + "\n"
