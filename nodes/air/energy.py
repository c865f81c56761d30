"""What a shaped transmission spends: on its symbols, and on their prefixes, padding and pilots."""

import numpy as np

from nodes.air.shaping import Shaped
from phy.arrays import Reals


def energy_of(signal: Shaped, symbol_powers: Reals) -> Reals:
    """In P₀ · periods. The powers are those of its waveform's periods, (rows, periods or 1).

    Padding and prefixes have the power of the symbols beside them, and pilots the sender's own.
    """
    layout, mean = signal.course.layout, symbol_powers.mean(axis=1)
    if signal.allocates_power:
        at_the_symbols = signal.instants.at(signal.cells(), signal.powers)
        used_share = layout.periods / (layout.steps * layout.framing.subcarriers)
        on_padding = signal.instants.mean(signal.powers) - used_share * at_the_symbols.mean(axis=1)
        mean = used_share * (symbol_powers * at_the_symbols).mean(axis=1) + mean * np.maximum(on_padding, 0)
    return mean * (layout.airtime - layout.pilot_periods) + layout.pilot_periods
