"""For protocol tests: signals and control messages that never arrive. Each must come to pass."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from protocols.errors import ScriptError

Loss = tuple[str | int, ...]
"""A sender, a listener and a frame, and perhaps which of those tries, from 1. For a message: its number, from 1."""


@dataclass
class Script:
    signals: Collection[Loss] = ()
    messages: Collection[Loss] = ()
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

    def check(self, *, is_planned: bool) -> None:
        """A planned slot on request may rightly have been left out."""
        for sender, listener, number in self.messages:
            if self._told[sender, listener] < int(number):
                raise ScriptError(f"lose_messages: {sender} never sends {listener} a message number {number}")
        unmet = [loss for loss in self.signals if self._tries[loss[:3]] < int((*loss, 1)[3])]
        if unmet := [loss for loss in unmet if not (is_planned and len(loss) == 3)]:
            raise ScriptError(f"lose: the timeline has no (sender, listener, frame, try) = {min(unmet, key=str)}")
