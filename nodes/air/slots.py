"""Bringing the shaped signals of a slot onto one row of periods, which is that of the listener's samples."""

from collections.abc import Sequence

import numpy as np

from nodes.air.emission import Emission
from nodes.air.links import Links
from nodes.air.shaping import Shaped
from phy.arrays import Integers, Trials
from phy.modem.framing import Cells
from protocols.contracts.signals import Unsampled
from protocols.errors import ProtocolError


def lined_up(links: Links, listener: str, emissions: Sequence[Emission]) -> list[Emission]:
    """The listener puts a sender's subcarriers back in order. What else it hears goes along with them."""
    aligned = [emission for emission in emissions if emission.offset is None]
    if not (aligned and aligned[0].course):
        return list(emissions)
    layout = aligned[0].course.layout
    cells = layout.cells._replace(subcarriers=_subcarriers(links, listener, aligned, layout.cells))
    return [
        emission._replace(cells=cells) if emission.offset is None else _in_part(emission, aligned[0], cells)
        for emission in emissions
    ]


def _subcarriers(links: Links, listener: str, aligned: Sequence[Emission], usual: Cells) -> Integers:
    """Its own signal and that of an interferer are only noise to it, in any order."""
    heard = [each for each in aligned if each.sender != listener and each.course and each.course.targets]
    each_own = [Shaped.of(links, emission.sender, emission.span).cells().subcarriers for emission in heard]
    if all(own is usual.subcarriers for own in each_own):
        return usual.subcarriers
    subcarriers, is_taken = usual.subcarriers, np.zeros(links.streams.count, bool)
    for emission, own in zip(heard, each_own, strict=True):
        is_sent: Trials = np.broadcast_to(emission.sent, len(is_taken))
        if (is_sent & is_taken & (own != subcarriers).any(axis=1)).any():
            senders = " and ".join(dict.fromkeys(each.sender for each in heard))
            raise ProtocolError(
                f"scheme.precoding: the signals of {senders} reach {listener} in one slot, with their subcarriers in"
                " different orders, and no detector here separates those. Reorder only signals that come one at a time"
            )
        subcarriers, is_taken = np.where(is_sent[:, None], own, subcarriers), is_taken | is_sent
    return subcarriers


def _in_part(emission: Emission, slot: Emission, cells: Cells) -> Emission:
    """As a waveform that fills the slot, and is weaker wherever it is not on the air.

    Its pilots, prefixes and padding disturb as its symbols do.
    """
    assert emission.course and slot.course and emission.offset is not None
    own, other = emission.course.layout, slot.course.layout
    airtime = own.airtime if emission.kept is None else emission.kept
    met = own.met_by(other, cells.subcarriers, emission.offset, airtime)
    rows, antennas, _ = emission.waveform.shape
    if isinstance(emission.waveform, Unsampled):
        waveform = Unsampled.of((rows, antennas, other.periods), emission.waveform.label)
        return emission._replace(waveform=waveform, offset=0, block=1, kept=None, cells=met)
    pairs = met.steps * own.framing.subcarriers + met.subcarriers
    places = (pairs * own.block + np.arange(other.periods) % own.block) % own.periods
    samples = np.ascontiguousarray(np.take_along_axis(emission.waveform, places[:, None], axis=2))
    return emission._replace(waveform=samples, offset=0, block=1, kept=None, cells=met)
