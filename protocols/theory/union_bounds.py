"""The distance spectrum of each code that has a union bound, after Butt, Ng and Hanzo, section III-C."""

from functools import singledispatch
from typing import Any

from phy.information.weight_enumerator import Spectrum, convolutional_spectrum, self_concatenated_spectrum
from protocols.codes.convolutional import Convolutional
from protocols.codes.self_concatenated import Seccc

MAX_SELF_CONCATENATED_INPUT = 6  # The cost grows as its square, and heavier messages are interleaved away.


@singledispatch
def spectrum_of(code: Any, max_distance: int) -> Spectrum:
    raise ValueError(f"scheme.name: there are union bounds for convolutional and seccc, not {code.name}")


@spectrum_of.register
def _(code: Convolutional, max_distance: int) -> Spectrum:
    return convolutional_spectrum(code.trellis, max_distance)


@spectrum_of.register
def _(code: Seccc, max_distance: int) -> Spectrum:
    if code.mapping != "gray":
        raise ValueError("scheme.mapping: the union bound holds for gray only")
    constituent = code.constituent()
    kept = code.length / constituent.coded_bits
    return self_concatenated_spectrum(constituent, kept, MAX_SELF_CONCATENATED_INPUT, max_distance)
