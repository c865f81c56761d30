"""What each receiver of a relayed frame gets from its detector, measured on the simulator's own medium."""

import threading
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import RectBivariateSpline

from phy.arrays import Bits, Llrs, Reals
from phy.detection.repeated import repeated_detector
from phy.detection.superposition import Signal
from phy.information.mutual_information import mutual_information
from phy.ldpc.evolution import ALONE, GRID, INTERFERED, TOGETHER, Receiver, snr_at, snr_of
from phy.modem.modem import Modem
from phy.randomness import stream
from protocols.contracts.setting import Setting
from protocols.receivers.slots import best_detector
from protocols.theory.bench import Bench
from topologies.network import DESTINATION, SOURCE, power_of

_LEVELS_APART_DB = 1.5
_CERTAINTIES = np.linspace(0, 1, 4)
_BITS, _BITS_FOR_LARGE_CONSTELLATIONS = 1_000_000, 240_000  # A million give the SNR to about 0.015 dB.


class _Place(NamedTuple):
    kind: int
    listener: str
    relay: str
    """The one that it hears."""

    @property
    def name(self) -> str:
        return f"the destination, through {self.relay}," if self.kind == TOGETHER else self.listener


class Receivers:
    """Call it with an SNR in dB. It measures at a few levels, always with the same noise, and interpolates."""

    def __init__(self, setting: Setting, code: Any, bench: Callable[[float], Bench], limit: float) -> None:
        self._setting, self._constellation, self._bench, self._limit = setting, code.constellation, bench, limit
        self._overlap, relays = setting.protocol.name == "successive", setting.relays
        places = [_Place(TOGETHER, DESTINATION, relay) for relay in relays]
        for index, relay in enumerate(relays if code.relaying != "perfect" else ()):
            is_interfered = self._overlap and setting.network.has_edge(relay, relays[index - 1])
            places.append(_Place(INTERFERED, relay, relays[index - 1]) if is_interfered else _Place(ALONE, relay, ""))
        self.places = list({self._likeness(place): place for place in reversed(places)}.values())[::-1]
        self._measured, self._lock = cache(self._measure), threading.Lock()

    def __call__(self, snr_db: float) -> list[Receiver]:
        level, share = divmod(snr_db / _LEVELS_APART_DB, 1)
        with self._lock:
            below, above = (self._measured((level + step) * _LEVELS_APART_DB) for step in (0, 1))
        snrs = np.exp(below + share * (above - below)).astype(np.float32)
        return [Receiver(place.kind, own, self._limit) for place, own in zip(self.places, snrs, strict=True)]

    def only(self, index: int) -> Callable[[float], list[Receiver]]:
        return lambda snr_db: [self(snr_db)[index]]

    def _likeness(self, place: _Place) -> tuple[Any, ...]:
        network = self._setting.network
        gains = (network[place.listener].get(sender, {}).get("gain", 0) for sender in (SOURCE, place.relay))
        return place.kind, *(f"{gain:.6g}" for gain in gains), place.relay and power_of(network, place.relay)

    def _measure(self, snr_db: float) -> Reals:
        """The logarithms of the receivers' tables."""
        bench, logs = self._bench(snr_db), np.zeros((len(self.places), 2, GRID, GRID))
        for own, (kind, listener, relay) in zip(logs, self.places, strict=True):
            if kind == INTERFERED:
                measured = self._detected(bench, listener, [SOURCE, relay], list(product(_CERTAINTIES, repeat=2)))
                fine = np.linspace(0, 1, GRID)
                for table, values in zip(own, measured.T.reshape(2, len(_CERTAINTIES), -1), strict=True):
                    table[:] = RectBivariateSpline(_CERTAINTIES, _CERTAINTIES, values)(fine, fine)
                continue
            # The destination has subtracted the frame before, but not the source of the frame after.
            has_source = self._setting.network.has_edge(SOURCE, listener)
            own[0] = self._detected(bench, listener, [SOURCE], [(0,)]) if has_source else -50
            if kind == TOGETHER:
                senders = [SOURCE] * (self._overlap and has_source) + [relay]
                own[1] = self._detected(bench, listener, senders, [(0,) * len(senders)])[0, -1]
        return logs

    def _detected(self, bench: Bench, listener: str, senders: list[str], priors: Sequence[Sequence[float]]) -> Reals:
        """(cases, senders): ln of the equivalent SNR of the bits, for each case of the certainties of the priors."""
        count = _BITS if self._constellation.bits <= 2 else _BITS_FOR_LARGE_CONSTELLATIONS
        modems = {
            sender: Modem(self._constellation, self._setting.send_antennas(sender), count, 2) for sender in senders
        }
        bits = {sender: bench.bits(sender, count) for sender in senders}
        heard = bench.air(listener, senders[0], {sender: modems[sender].modulate(bits[sender]) for sender in senders})
        channels = {arrival.sender: arrival.channel for arrival in (*heard.wanted, *heard.interference)}
        signals = [Signal(modems[sender], channels[sender]) for sender in senders]
        if len(senders) == 1:
            cases = [[signals[0].modem.demap(signals[0].alone(heard.samples))]]
        else:
            detect = repeated_detector(heard.samples, signals[::-1], best_detector(list(modems.values())))
            prior = cache(lambda sender, certainty: _prior(bits[sender], certainty, sender))
            cases = (detect(list(map(prior, senders, case))[::-1])[::-1] for case in priors)  # type: ignore[assignment]
        informations = [list(map(mutual_information, bits.values(), llrs)) for llrs in cases]
        return np.log(np.maximum(snr_of(np.array(informations)), 1e-20))


def _prior(bits: Bits, certainty: float, name: str) -> Llrs:
    snr, noise = snr_at(certainty), stream(0, "prior", name).standard_normal(bits.shape, np.float32)
    return (1 - 2 * bits.astype(np.float32)) * (np.float32(4 * snr) + np.float32((8 * snr) ** 0.5) * noise)
