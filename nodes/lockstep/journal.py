"""What the trials of a batch did, one note at a time. The notes go into the books in bulk."""

import gc
from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from nodes.ledger import Carried
from nodes.lockstep.payloads import Signal, Transmission
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.world import World
from phy.arrays import Integers

_MOST_NOTES = 8192
_WAVEFORMS_A_TRIAL, _FEWEST_WAVEFORMS = 2, 64
"""A note that waits for its waveform holds its frame's bits."""


class Journal:
    """The values of a list's notes follow each other, because numpy reads a flat list fastest."""

    def __init__(self, world: World) -> None:
        self._world = world
        self.taken: list[int] = []
        """A frame, its trial, and when it left its source's queue."""
        self.begun: list[int] = []
        """The same in a mesh whose sources always have a frame."""
        self.dropped: list[int] = []
        """A frame and its trial."""
        self.delivered: list[int] = []
        """A frame, its trial, the time, and its wrong bits."""
        self.decided: dict[str | None, list[int]] = defaultdict(list)
        """By node, or None for the destination: a frame, its trial, and its wrong bits."""
        self.gathered: list[tuple[int, int, float]] = []
        """A frame, its trial, and its information."""
        self.overheard: list[tuple[int, Signal]] = []
        """By eavesdroppers, with its trial. These wait until the batch ends, since any frame may be sent again."""
        self._spans: dict[str, list[int]] = defaultdict(list)
        """By sender: a frame, its trial, the start, the end, whether it was sent, and how many frames shared it."""
        self._energies: dict[str, list[float]] = defaultdict(list)
        self._unmade: dict[Hashable, list[tuple[int, Transmission]]] = defaultdict(list)
        """By shape, and with its trial: those whose energy only their waveform tells."""
        self._are_all_steady = world.loses_nothing or not (world.scheme.has_waveforms or world.allocates_power)
        self._notes = self._waveforms = 0

    def carried(self, trial: int, sent: Transmission, energy: float) -> None:
        """Once it has ended. `energy` is what its mean power gives."""
        if not (self._are_all_steady or self._is_steady(sent)):
            self._keep_for_its_waveform(trial, sent)
        elif sent.is_plain and not self._world.has_multicast:
            self._spans[sent.sender] += sent.frames[0], trial, sent.start, sent.end, sent.is_sent, 1
            self._energies[sent.sender].append(energy)
        else:
            self._note(trial, sent, energy)
        self._notes += 1
        if self._notes > _MOST_NOTES:
            self.post()
            gc.collect(0)  # The collector is paused, and a race of two events leaves a cycle behind.

    def post(self) -> None:
        books = self._world.books
        self._make_the_waveforms()
        for sender, notes in self._spans.items():
            frames, trials, starts, ends, are_sent, sharing = _columns(notes, 6)
            spent = np.array(self._energies[sender]), are_sent > 0, 1 / sharing
            self._world.medium.charge(Carried(sender, frames, trials, starts, ends, *spent))
        for node, notes in self.decided.items():
            frames, trials, errors = _columns(notes, 3)
            books.decided(node, frames, trials, errors)
            books.wrong_checks.enter(0, trials, errors.clip(max=1))
        books.left_the_queue(*_columns(self.taken, 3))
        for frame, trial, time in _columns(self.begun, 3).T.tolist():
            for number in self._world.scheme.setting.numbers_of(frame):
                books.begun(number, trial, time)
        books.dropped(*_columns(self.dropped, 2))
        books.delivered(*_columns(self.delivered, 4))
        if self.gathered:
            frames, trials, information = map(np.array, zip(*self.gathered, strict=True))
            books.information.enter(frames - 1, trials, information)
        for posted in (self._spans, self._energies, self.decided):
            posted.clear()
        self.taken, self.begun, self.dropped, self.delivered, self.gathered = [], [], [], [], []
        self._notes = 0

    def _is_steady(self, sent: Transmission) -> bool:
        if self._world.allocates_power:
            return False
        return sent.link.has_steady_power(sent.sender, sent.version, is_one_codeword=sent.is_one_codeword)

    def _note(self, trial: int, sent: Transmission, energy: float) -> None:
        """Frames that share a signal share its energy and its airtime."""
        numbers = self._world.numbers_in(sent)
        spans, energies = self._spans[sent.sender], self._energies[sent.sender]
        for number in numbers:
            spans += number, trial, sent.start, sent.end, sent.is_sent, len(numbers)
            energies.append(energy)

    def _keep_for_its_waveform(self, trial: int, sent: Transmission) -> None:
        self._unmade[sent.shape].append((trial, sent))
        self._waveforms += 1
        if self._waveforms > _WAVEFORMS_A_TRIAL * self._world.books.trials + _FEWEST_WAVEFORMS:
            self._make_the_waveforms()

    def _make_the_waveforms(self) -> None:
        at_once = self._world.books.trials
        for notes in self._unmade.values():
            for first in range(0, len(notes), at_once):
                trials, sent = zip(*notes[first : first + at_once], strict=True)
                energies = Renderer(self._world, np.array(trials)).energies(sent).tolist()
                for note in zip(trials, sent, energies, strict=True):
                    self._note(*note)
        self._unmade.clear()
        self._waveforms = 0


def _columns(notes: list[int], count: int) -> Integers:
    return np.fromiter(notes, np.int64, len(notes)).reshape(-1, count).T
