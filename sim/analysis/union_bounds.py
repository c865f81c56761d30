"""Union bounds on the bit error rate."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from phy.information.weight_enumerator import pairwise_awgn, pairwise_rayleigh, pairwise_rayleigh_chernoff, union_bound
from protocols.theory.union_bounds import MAX_SELF_CONCATENATED_INPUT, spectrum_of
from sim.analysis.passed_over import Scope, scheme_keys
from sim.analysis.refusals import refusals, refuse_impairments, refuse_repeating_relays
from sim.analysis.result import Analysis, Columns
from sim.basics.errors import InputError
from sim.scenario.building.parts import scheme_of
from sim.scenario.building.timelines import operating_point
from sim.scenario.scenario import Scenario, ScenarioSource
from sim.store.points import SweepPoint
from sim.sweeps.axes import decibel_values
from topologies.network import SOURCE, power_of

MAX_DISTANCE = 60
_SCOPE = Scope("a union bound", but_not=scheme_keys("iterations patience channel_interleaver"))


@dataclass(frozen=True, kw_only=True, repr=False)
class UnionBound(Analysis):
    ebn0_db: list[float]
    snr_db: list[float]
    ber: list[float]
    """Butt, Ng and Hanzo's (8) and (9), which on Rayleigh uses the Chernoff bound of each pair of words."""
    tight_ber: list[float]
    """With the exact error probability of each pair."""
    spectrum: list[dict[str, float]]
    """By `distance`: how many `codewords`, and their `bit_errors` together."""
    is_bound: bool
    """If not, it only estimates the error floor."""
    meaning: str
    measured: tuple[SweepPoint, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"measured": [point.to_dict() for point in self.measured]}

    @property
    def headline(self) -> str:
        return f"BER {self.ber[-1]:.2g} at an Eb/N0 of {self.ebn0_db[-1]:g} dB, and {len(self.ber) - 1} more values"

    def columns(self) -> Columns:
        return {name: getattr(self, name) for name in ("ebn0_db", "snr_db", "ber", "tight_ber")}


def bound(
    scenario: ScenarioSource,
    ebn0_db: str | Iterable[float] = "0:0.5:10",
    *,
    max_distance: int = 20,
    measured: Iterable[SweepPoint] = (),
) -> UnionBound:
    """For `convolutional`, and for `seccc` averaged over all interleavers. `measured` points go in the picture.

    For `convolutional` it bounds the BER at any SNR. For `seccc` it estimates the error floor.
    """
    scenario, levels = Scenario.load(scenario), decibel_values("ebn0_db", ebn0_db)
    if not 1 <= max_distance <= MAX_DISTANCE:
        raise InputError(f"--max-distance must be 1 to {MAX_DISTANCE}, not {max_distance}")
    refuse_impairments(scenario, "the union bounds", "shadowing_db", "estimation_error", "doppler_hz")
    refuse_repeating_relays(scenario, "the union bounds")
    doubts = _SCOPE.warned(scenario)
    with refusals():
        words = spectrum_of(scheme_of(scenario).code, max_distance)
    power_a_bit = power_of(scenario.network(), SOURCE) * scenario.topology.g_sd / _bits_a_symbol(scenario)
    if not words.codewords.any():
        raise InputError(f"the code has no word within distance {max_distance}; raise --max-distance")
    own_snr_db, own_ebn0_db = operating_point(scenario)
    snr_db = [level + own_snr_db - own_ebn0_db for level in levels]
    snrs = 10 ** (np.array(snr_db) / 10) * power_a_bit
    laws, z = (pairwise_rayleigh_chernoff, pairwise_rayleigh), 1 / (1 + snrs)
    if scenario.channel.fading == "none":
        laws, z = (pairwise_awgn, pairwise_awgn), np.exp(-snrs)
    # No decoder that minimises the BER does worse than guessing.
    by_law = {
        law: np.minimum(union_bound(words, law, snrs, z) / scenario.frame_bits, 0.5).tolist() for law in set(laws)
    }
    ber, tight_ber = (by_law[law] for law in laws)
    totals = zip(words.codewords.tolist(), words.bit_errors.tolist(), strict=True)
    spectrum = [
        {"distance": d, "codewords": count, "bit_errors": bits} for d, (count, bits) in enumerate(totals) if count
    ]
    estimate = (
        "This is no bound on the real decoder. It estimates the error floor of maximum-likelihood decoding, as a mean"
        f" over all interleavers, from words up to distance {max_distance} with up to"
        f" {MAX_SELF_CONCATENATED_INPUT} wrong bits."
    )
    return UnionBound(
        is_bound=words.beyond is not None,
        meaning="Both are upper bounds on the BER; tight_ber has each pair's exact error."
        if words.beyond
        else estimate,
        warnings=doubts,
        scenario=scenario,
        ebn0_db=levels,
        snr_db=snr_db,
        ber=ber,
        tight_ber=tight_ber,
        spectrum=spectrum,
        measured=tuple(measured),
    )


def _bits_a_symbol(scenario: Scenario) -> int:
    """The bounds need coded bits that see independent BPSK channels."""
    channel, antennas, modulation = (
        scenario.channel,
        scenario.topology.antennas,
        getattr(scenario.scheme, "modulation", "bpsk"),
    )
    if channel.fading not in ("none", "rayleigh") or (
        channel.fading != "none" and channel.coherence not in ("symbol", "block")
    ):
        raise InputError(
            "channel: the union bounds are for fading = none, or rayleigh with coherence = symbol or block"
        )
    if modulation not in ("bpsk", "qpsk") or (modulation, channel.fading, scenario.scheme.name) == (
        "qpsk",
        "rayleigh",
        "convolutional",
    ):
        raise InputError(
            "scheme.modulation: the union bounds are for bpsk, and for qpsk where no neighbours share a fade"
        )
    if antennas.source > 1 or antennas.destination > 1:
        raise InputError("topology.antennas: the union bounds are for single antennas")
    return 1 + (modulation == "qpsk")
