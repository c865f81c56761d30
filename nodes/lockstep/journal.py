"""What the trials of a batch did, one note at a time. The notes go into the books in bulk."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from nodes.ledger import Carried
from nodes.lockstep.payloads import Signal, Transmission
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.world import World
from phy.arrays import Reals


class Journal:
    def __init__(self, world: World) -> None:
        self._world = world
        self.sent: list[tuple[int, Transmission]] = []
        """With its trial."""
        self.taken: list[tuple[int, int, int]] = []
        """A frame, its trial, and when it left its source's queue."""
        self.dropped: list[tuple[int, int]] = []
        """A frame and its trial."""
        self.delivered: list[tuple[int, int, int, int]] = []
        """A frame, its trial, the time, and its wrong bits."""
        self.overheard: list[tuple[int, Signal]] = []
        """By eavesdroppers, with its trial. These wait until the batch ends, since any frame may be sent again."""

    def post(self) -> None:
        books = self._world.books
        alike: dict[Hashable, list[tuple[int, Transmission]]] = defaultdict(list)
        for note in self.sent:
            alike[note[1].shape].append(note)
        for notes in alike.values():
            self._charge(notes)
        if self.taken:
            books.left_the_queue(*np.array(self.taken).T)
        if self.dropped:
            books.dropped(*np.array(self.dropped).T)
        if self.delivered:
            books.delivered(*np.array(self.delivered).T)
        self.sent, self.taken, self.dropped, self.delivered = [], [], [], []

    def _charge(self, notes: list[tuple[int, Transmission]]) -> None:
        """Frames that share a signal share its energy and its airtime."""
        lines = [
            (place, frame, trial, sent.start, sent.end, sent.is_sent)
            for place, (trial, sent) in enumerate(notes)
            for frame in sent.frames
        ]
        places, frames, trials, starts, ends, are_sent = np.array(lines).T
        shares = 1 / np.bincount(places)[places]
        energies = self._energies(notes)[places]
        sender = notes[0][1].sender
        self._world.medium.charge(Carried(sender, frames, trials, starts, ends, energies, are_sent > 0, shares))

    def _energies(self, notes: list[tuple[int, Transmission]]) -> Reals:
        world, like = self._world, notes[0][1]
        is_steady = world.link.has_steady_power(like.sender, like.version, is_one_codeword=like.is_one_codeword)
        if is_steady or world.loses_nothing:
            return np.array([sum(sent.powers) * (sent.end - sent.start) for _, sent in notes])
        at_once = world.books.trials
        energies = []
        for first in range(0, len(notes), at_once):
            trials, sent = zip(*notes[first : first + at_once], strict=True)
            energies.append(Renderer(world, np.array(trials)).energies(sent))
        return np.concatenate(energies)
