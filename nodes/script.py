"""For protocol tests: what never arrives, when the air seems busy, and what is chosen. Each must come to pass."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from protocols.errors import ProtocolError, ScriptError

Loss = tuple[str | int, ...]
"""A sender, a listener and a frame, and perhaps which of those tries, from 1. For a message: its number, from 1."""


@dataclass(slots=True)
class Script:
    signals: Collection[Loss] = ()
    messages: Collection[Loss] = ()
    busy: Collection[tuple[str, int, int]] = ()
    """A node, and from when until when it senses a carrier."""
    actions: Sequence[object] | None = None
    _chosen: int = 0
    _sensed: set[tuple[str, int, int]] = field(default_factory=set)
    _tries: Counter[Loss] = field(default_factory=Counter)
    _told: Counter[Loss] = field(default_factory=Counter)

    def loses_signal(self, sender: str, listener: str, frame: int) -> bool:
        """Each call counts as one try."""
        if not self.signals:
            return False
        signal = sender, listener, frame
        self._tries[signal] += 1
        return signal in self.signals or (*signal, self._tries[signal]) in self.signals

    def loses_message(self, sender: str, listener: str) -> bool:
        """Each call counts as one message."""
        if not self.messages:
            return False
        self._told[sender, listener] += 1
        return (sender, listener, self._told[sender, listener]) in self.messages

    def busy_until(self, node: str, time: int) -> int:
        """0 if the script does not say that it is."""
        spans = [span for span in self.busy if span[0] == node and span[1] <= time < span[2]]
        self._sensed.update(spans)
        return max((end for _, _, end in spans), default=0)

    def next_action(self) -> object:
        assert self.actions is not None
        if self._chosen == len(self.actions):
            raise ProtocolError(f"the test gives {len(self.actions)} actions, and this is one choice more")
        self._chosen += 1
        return self.actions[self._chosen - 1]

    def check(self, *, is_planned: bool) -> None:
        """A planned slot on request may rightly have been left out."""
        for node, start, end in sorted(set(self.busy) - self._sensed):
            raise ScriptError(f"busy: {node} never senses the carrier between the times {start} and {end}")
        if self.actions is not None and self._chosen < len(self.actions):
            raise ScriptError(f"actions: there are {len(self.actions)}, but the nodes choose {self._chosen} times")
        for sender, listener, number in self.messages:
            if self._told[sender, listener] < int(number):
                raise ScriptError(f"lose_messages: {sender} never sends {listener} a message number {number}")
        unmet = [loss for loss in self.signals if self._tries[loss[:3]] < int((*loss, 1)[3])]
        if unmet := [loss for loss in unmet if not (is_planned and len(loss) == 3)]:
            raise ScriptError(f"lose: the timeline has no (sender, listener, frame, try) = {min(unmet, key=str)}")
