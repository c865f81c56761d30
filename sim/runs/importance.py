"""Importance sampling of a timeline: whether it can be done, where its links fail, and each frame's weight."""

import math
from collections import Counter as Tally
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nodes.sampling import MOST_FADES, Sampler, TooManyFades, is_tilted
from nodes.timeline import Timeline
from nodes.trace import Trace
from protocols.influence import Fade, fades_by_frame
from protocols.schedules import depends_on_outcomes, with_guards
from sim.basics.errors import InputError

SAMPLINGS = "plain", "importance"
_PILOT_TRIALS, _PILOT_RANGE = 32, (math.log(1e-5), math.log(1e5))
_PILOT_WIDTH = 1.5  # Of its last round, as ln of a ratio of SNRs.
_COPIES_IF_UNKNOWN = 2


@dataclass(frozen=True)
class Importance:
    """Construction raises `InputError`, naming the key, for a timeline that defeats the method."""

    timeline: Timeline
    most_trials: int
    """That fit into a batch."""

    def __post_init__(self) -> None:
        if reason := self._unsuitable_channel() or self._unsuitable_protocol():
            raise _refused(reason)

    def run(self, batch: int, trials: int, traced: int | None = None) -> tuple[Trace, dict[str, NDArray[Any]]]:
        """And arrays of (trials, frames): the weights, and what else is to be weighted."""
        timeline, sampler = self.timeline, Sampler(self.critical_snr, self._copies)
        trace = self._run(timeline, batch, trials, traced, sampler)
        counter, frames, books = trace.counter, timeline.all_frames, timeline.books(trace)
        weights = [sampler.weights(self._fades[frame + 1] if self._fades else None, trials) for frame in range(frames)]

        def shared(total: Any) -> NDArray[Any]:
            return np.broadcast_to(total / frames, (frames, trials))

        scheme: Any = timeline.scheme
        is_checked = scheme.crc.bits and (
            timeline.reacting or getattr(getattr(scheme, "rule", None), "needs_check", False)
        )
        wrong_checks = shared(counter.wrong_checks) if timeline.reacting else (counter.bit_errors[1:] > 0).sum(axis=0)
        arrays = {
            "weights": np.array(weights),
            "energy": shared(sum(counter.energy.values())) if timeline.reacting else counter.frame_energy,
            "charged": shared(books.charged),
            "delays": books.delays,
            "slips": wrong_checks * (2.0**-scheme.crc.bits if is_checked else 0),
        }
        return trace, {name: np.ascontiguousarray(values.T) for name, values in arrays.items()}

    @cached_property
    def critical_snr(self) -> float:
        """Where half of the frames fail if all links have this SNR. A few short timelines close in on it."""
        (low, high), timeline = _PILOT_RANGE, replace(self.timeline, frames=1)
        trials, batch = min(self.most_trials, _PILOT_TRIALS), 0
        while True:
            snrs, batch = np.exp(low + (high - low) * (np.arange(trials) + 0.5) / trials), batch - 1
            errors = self._run(timeline, batch, trials, None, Sampler(snrs, {})).counter.bit_errors[0]
            middle = low + (high - low) * (0.5 + np.mean(errors > 0) * trials) / (trials + 1)
            if high - low <= _PILOT_WIDTH:
                return float(f"{math.exp(middle):.2g}")
            reach = max((high - low) * min(2 / trials, 0.35), 0.45 * _PILOT_WIDTH)
            low, high = middle - reach, middle + reach

    def _run(self, timeline: Timeline, batch: int, trials: int, traced: int | None, sampler: Sampler) -> Trace:
        try:
            return timeline.run(batch, trials, traced=traced, sampler=sampler)
        except TooManyFades:
            raise _refused(self._too_many()) from None

    @cached_property
    def _fades(self) -> dict[int, frozenset[Fade]] | None:
        """By frame. None if the timeline as a whole has one weight."""
        timeline, scheme = self.timeline, self.timeline.scheme
        if timeline.reacting:
            return None
        schedule = with_guards(scheme.schedule(timeline.frames), timeline.timing.guard)
        ends = {flow.destination for flow in scheme.setting.flows}
        has_both_roles = len(scheme.setting.flows) > 1
        memory = {
            node: max(
                (
                    scheme.carries_over(at_relay=role)
                    for role in ({True, False} if has_both_roles else {node not in ends})
                ),
                key=("nothing", "shared slots", "everything").index,
            )
            for node in timeline.network
        }
        if (fades := fades_by_frame(schedule, timeline.network, memory, MOST_FADES)) is None:
            raise _refused(self._too_many())
        return None if depends_on_outcomes(schedule) or self._looks_back(fades) else fades

    def _looks_back(self, fades: dict[int, frozenset[Fade]]) -> bool:
        """Whether the destination may decide a frame by what later ones bring."""
        is_shared = sum(map(len, fades.values())) > len(frozenset().union(*fades.values()))
        is_unknown = self.timeline.scheme.carries_over(at_relay=False) == "everything"
        return is_shared and (is_unknown or self.timeline.scheme.needs_every_slot)

    @cached_property
    def _copies(self) -> dict[str, int]:
        if not self._fades:
            return dict.fromkeys(self.timeline.network, _COPIES_IF_UNKNOWN)
        return Tally(listener for listener, _ in {fade[1:] for fade in self._fades[1]})

    def _too_many(self) -> str:
        timeline, name = self.timeline, self.timeline.scheme.setting.protocol.name
        if timeline.frames > 1 and not timeline.reacting:
            Importance(replace(timeline, frames=1), self.most_trials)
            return self._carries_over()
        return (
            f"with {timeline.scheme.parameters.name}, protocol.name = {name} and this network a frame can depend on"
            f" more than {MOST_FADES} fades, whose weights would scatter too much; take fewer relays, hops or rounds"
        )

    def _carries_over(self) -> str:
        scheme = self.timeline.scheme
        relaying = (
            f", scheme.relaying = {rule}" if (rule := getattr(scheme.parameters, "relaying", "df")) != "df" else ""
        )
        return (
            f"with {scheme.parameters.name}{relaying} and protocol.name = {scheme.setting.protocol.name}, the nodes can"
            " carry one frame's fate over to the next, so the weights would collapse; set frames = 1 if that still"
            " answers your question"
        )

    def _unsuitable_protocol(self) -> str | None:
        timeline, control = self.timeline, self.timeline.timing.control
        if timeline.traffic:
            return "with traffic.arrivals, queues carry one frame's fate over to the next"
        if control.loss and timeline.reacting:
            return "control.loss causes errors that no fade explains"
        if control.measurement_age:
            return "control.measurement_age lets the fades of earlier slots count"
        return self._carries_over() if self._fades is None and timeline.frames > 1 else None

    def _unsuitable_channel(self) -> str | None:
        timeline = self.timeline
        links = [
            (a, b, link.get("fading", timeline.fading), link["gain"])
            for a, b, link in timeline.network.edges(data=True)
        ]
        if not any(is_tilted(fading, gain) for *_, fading, gain in links):
            return "channel.fading is none, so there are no fades to weight"
        for a, b, fading, gain in links:
            if is_tilted(fading, gain) and fading.doppler is not None:
                return "channel.doppler_hz ties the fades of all frames together"
            if is_tilted(fading, gain) and fading.coherence != "frame":
                return (
                    f'channel.coherence = {fading.coherence} is fast fading, with too many fades a frame; set "frame"'
                )
            if fading.law == "none" and gain < math.inf and timeline.scheme.has_waveforms:
                return f"the link between {a} and {b} has no fading, so its errors would stay as rare as they are"
        return "channel.shadowing_db causes rare errors of its own" if timeline.impairments.shadowing_db else None


def _refused(reason: str) -> InputError:
    return InputError(f"--sampling importance does not work here: {reason}. Plain sampling does")


def check_sampling(sampling: str) -> None:
    if sampling not in SAMPLINGS:
        raise InputError(f"sampling (--sampling) is {' or '.join(SAMPLINGS)}, not {sampling}")
