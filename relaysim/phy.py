"""Codes, modems and noise on plain arrays, with no network around them."""

from phy.plain import awgn, demodulate, modulate
from sim.scenario.arrays.plain_code import code

__all__ = ["awgn", "code", "demodulate", "modulate"]
