"""One trial's own measures, and the rewards for its choices."""

from typing import NamedTuple

from nodes.books.records import Records


class Occasion(NamedTuple):
    frame: int
    time: int
    is_in_time: bool
    """If not, the timeline may have ended by then. That is known only later."""


class Recorder:
    def __init__(self, records: Records, trial: int, *, is_on: bool) -> None:
        self._records, self._trial, self._is_on = records, trial, is_on
        self._late: list[tuple[str, float, Occasion]] = []
        self.rewards: dict[str, float] = {}
        """By node: those for the latest choice. Any from before the first choice go to that."""
        self._rewarded: Occasion | None = None
        self._has_chosen = False

    def record(self, name: str, value: object, occasion: Occasion) -> None:
        if not self._is_on:
            return
        number = self._records.checked(name, value)
        if occasion.is_in_time:
            self._records.record_one(name, number, occasion.frame, self._trial)
        else:
            self._late.append((name, number, occasion))

    def add_reward(self, node: str, value: float, occasion: Occasion) -> None:
        self.rewards[node] = self.rewards.get(node, 0.0) + value
        self._rewarded = self._rewarded or occasion

    def begin_a_choice(self, occasion: Occasion) -> dict[str, float]:
        """It gives the rewards for the one before."""
        rewards = self.rewards
        if self._has_chosen:
            self._record_the_reward()
            self.rewards = {}
        self._rewarded, self._has_chosen = occasion, True
        return rewards

    def close(self, end: int) -> list[str]:
        """What came after that time does not count. It gives the names of those measures."""
        self._record_the_reward()
        for name, number, occasion in self._late:
            if occasion.time <= end:
                self._records.record_one(name, number, occasion.frame, self._trial)
        return list(dict.fromkeys(name for name, _, occasion in self._late if occasion.time > end))

    def _record_the_reward(self) -> None:
        if self._rewarded:
            self.record("reward", float(sum(self.rewards.values())), self._rewarded)
