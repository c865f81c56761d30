"""What eavesdroppers have gathered, from the signals that reached them in each trial."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from nodes.books.books import ALL
from nodes.lockstep.payloads import Numbers, Signal, looks_at
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.world import World
from phy.arrays import Reals, Rows, Trials
from protocols.contracts.gauge import Gauge
from protocols.contracts.transceiver import Copy


class _Overheard(NamedTuple):
    """The copies of one frame, or of one XOR, in one trial."""

    signals: list[Signal]
    parts: list[int]
    """Its place in each."""


def enter_the_leaks(world: World, overheard: Sequence[tuple[int, Signal]]) -> None:
    """Each signal comes with its trial."""
    by_node: dict[str, list[tuple[int, Signal]]] = defaultdict(list)
    for trial, signal in overheard:
        by_node[signal._holder].append((trial, signal))
    for node, own in by_node.items():
        assert world.gauges
        for frame, information in enumerate(_Eavesdropper(world, node, world.gauges.at(node)).gathered(own)):
            for number in world.scheme.setting.numbers_of(frame + 1):
                world.books.leaked.enter(number - 1, ALL, information)


class _Eavesdropper:
    def __init__(self, world: World, name: str, gauge: Gauge) -> None:
        self._world, self._name, self._gauge = world, name, gauge
        self._information = np.zeros((world.books.frames, world.books.trials))

    def gathered(self, signals: Sequence[tuple[int, Signal]]) -> Reals:
        """(frames, trials). It takes the frames in turn, and an XOR tells of one once it has all the others in it."""
        copies: dict[Numbers, dict[int, _Overheard]] = defaultdict(lambda: defaultdict(lambda: _Overheard([], [])))
        for trial, signal in signals:
            for place, numbers in enumerate(signal._parts):
                copies[numbers][trial].signals.append(signal)
                copies[numbers][trial].parts.append(place)
        for numbers in sorted(copies, key=lambda numbers: (len(numbers), numbers)):
            information, lines = self._of(numbers, copies[numbers]), np.array(numbers) - 1
            is_open = ~self._gauge.suffices(self._information[lines])
            has_the_others = is_open.sum(axis=0) - is_open == 0
            self._information[lines] += information * has_the_others
        return self._information

    def _of(self, numbers: Numbers, by_trial: dict[int, _Overheard]) -> Reals:
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for trial, own in by_trial.items():
            alike[looks_at(*own), tuple(signal._shape for signal in own.signals)].append(trial)
        information = np.zeros(self._world.books.trials)
        for trials in alike.values():
            renderer, copies = Renderer(self._world, np.array(trials)), []
            for look in looks_at(*by_trial[trials[0]]):
                signals = [by_trial[trial].signals[look.signal] for trial in trials]
                copies += self._copies(renderer, signals, look.wanted)
            information[trials] = self._gauge.information(copies)
        return information

    def _copies(self, renderer: Renderer, signals: Sequence[Signal], wanted: Sequence[int]) -> list[Copy]:
        """Frames that it has decoded already do not disturb them."""
        others = [place for place in range(len(signals[0]._all_parts)) if place not in wanted]
        gauge = self._world.gauge_for(signals[0], is_eavesdropper=True)
        copies = gauge.copies(renderer.heard(signals).reception([*wanted, *others]), self._name)
        for place, copy in zip(others, copies[len(wanted) :], strict=True):
            self._gauge.remove(copy, self._has([signal._all_parts[place] for signal in signals], renderer.rows))
        return copies[: len(wanted)]

    def _has(self, numbers: Sequence[Numbers], trials: Rows) -> Trials:
        return np.logical_and.reduce(self._gauge.suffices(self._information[np.array(numbers).T - 1, trials]))
