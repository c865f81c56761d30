"""The design of DSECCC-ID, after Butt, Ng and Hanzo, section IV-D."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import product

from phy.information.exit_curves import opening
from protocols.papers.dseccc_id import DsecccCode
from protocols.theory.design.brief import STEP_DB, Brief, Keys, Proposal, lowest_snr, rising_from

_RECURSIVE_CODES = (("7", "5"), ("13", "15"), ("23", "35"))


def dseccc_id(_: DsecccCode, brief: Brief) -> Iterator[Proposal]:
    """Among codes of memory 2 to 4, the pair with the lowest threshold; of equals, the smallest.

    The paper fixes the source's code first, but the best one for the relay can be a poor one for the destination.
    """

    def is_open(keys: Keys, stage: int, snr_db: float) -> bool:
        return opening(*brief.stages(keys, snr_db)[stage].curves()) > 0

    @cache
    def at_relay(source: tuple[str, str]) -> float:
        return lowest_snr(partial(is_open, {"polynomials": source}, 0), brief.snr_db, "the relay")

    best: Proposal | None = None
    for source, relay in product(_RECURSIVE_CODES, repeat=2):
        keys = {"polynomials": source, "relay_polynomials": relay}
        to_beat = round(best.snr_db - STEP_DB, 1) if best else brief.snr_db
        if best and (at_relay(source) > to_beat or not is_open(keys, 1, to_beat)):
            continue
        at_destination = lowest_snr(partial(is_open, keys, 1), to_beat, "the destination")
        threshold = max(at_relay(source), at_destination)
        steps = (
            f"1: ({','.join(source)}) opens the relay's tunnel at {at_relay(source):g} dB",
            f"2: ({','.join(relay)}) at the relay opens the destination's at {at_destination:g} dB",
            f"3: the threshold is {threshold:g} dB",
        )
        best = Proposal(keys, threshold, steps)
    assert best
    return (best._replace(snr_db=snr_db) for snr_db in rising_from(best.snr_db))
