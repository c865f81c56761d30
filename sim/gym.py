"""A scenario as a Gymnasium environment. An episode is one timeline, and a step is one `node.choose`."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

try:
    import gymnasium
except ImportError as error:
    raise ImportError('relaysim.gym needs Gymnasium; install relaysim with its extra: pip install ".[gym]"') from error

from gymnasium.envs.registration import EnvSpec

from nodes.lockstep.engine import Episode, Question
from protocols.contracts.policy import member_of, spaces_of
from protocols.errors import ProtocolError
from sim.basics.errors import InputError, warn
from sim.scenario.building.timelines import timelines_of
from sim.scenario.doubts import doubts_about
from sim.scenario.plugins.registry import notice_edits
from sim.scenario.scenario import Scenario, ScenarioSource

__all__ = ["make"]

_MOST_TIMELINES_WITHOUT_A_CHOICE = 100


def make(scenario: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> gymnasium.Env[Any, Any]:
    """The environment of a scenario whose protocol calls `node.choose`.

    A step's reward is the sum of all `node.reward` calls from that choice until the next. Its `info` has the `node`
    that chooses next, the `time`, and those `rewards` by node. No episode has
    the random numbers of a run or a sweep.
    """
    notice_edits()
    return Environment(Scenario.load(scenario, overrides))


class Environment(gymnasium.Env[Any, Any]):
    def __init__(self, scenario: Scenario) -> None:
        try:
            spaces = spaces_of(scenario.protocol)
        except ProtocolError as error:
            raise InputError(f"relaysim.gym: {error}") from None
        if not scenario.protocol.reacts:
            raise InputError(f"relaysim.gym: {scenario.protocol.name} follows a schedule, so no node can choose")
        if scenario.ebn0_db is not None:
            raise InputError("ebn0_db: what the nodes spend depends on an agent that has yet to learn; give snr_db")
        warn(*doubts_about(scenario))
        if scenario.control.policy:
            warn("control.policy has no effect here; in the environment, your agent chooses")
        if scenario.warm_up:
            warn("warm_up has no effect here; the environment gives the rewards of all frames")
        self.scenario, self._timelines = scenario, timelines_of(scenario)
        self.observation_space, self.action_space = deepcopy(spaces)  # type: ignore[assignment]
        self.spec = EnvSpec(f"relaysim/{scenario.protocol.name}-v0", "relaysim.gym:make", kwargs={"scenario": scenario})
        self._episode: Episode | None = None
        self._observation: object = None
        self._is_seeded = False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """If the first has no seed, it takes the scenario's."""
        if options:
            raise InputError("reset takes no options; to change a key, make another environment")
        super().reset(seed=self.scenario.seed if seed is None and not self._is_seeded else seed)
        self._is_seeded = True
        self.close()
        for _ in range(_MOST_TIMELINES_WITHOUT_A_CHOICE):
            (group,) = self._timelines.groups(f"episode {self.np_random.integers(2**63)}", 1)
            if not group.timeline.reacting:  # No random relay has turned up.
                continue
            episode = group.timeline.episode(group.batch)
            if question := next(episode, None):
                self._episode = episode
                return self._told(question)
        raise InputError(f"relaysim.gym: no node of {self.scenario.protocol.name} calls node.choose")

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """After the last choice there is nothing more to observe, so that step repeats its observation."""
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("the timeline has ended, or has not begun; call reset")
        action = member_of(self.action_space, action, "action")
        episode, self._episode = self._episode, None
        try:
            question = episode.send(action)
        except StopIteration as end:
            warn(*end.value.warnings)
            rewards = end.value.rewards
            return deepcopy(self._observation), float(sum(rewards.values())), True, False, {"rewards": rewards}
        self._episode = episode
        observation, info = self._told(question)
        return observation, float(sum(question.rewards.values())), False, False, info | {"rewards": question.rewards}

    def close(self) -> None:
        self._episode = None

    def _told(self, question: Question) -> tuple[Any, dict[str, Any]]:
        self._observation = question.observation
        return question.observation, {"node": question.node, "time": question.time}
