"""A node's choices in one trial: those of a policy, of a test's script, or of an agent that learns."""

import math
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NoReturn

import numpy as np
import simpy

from nodes.lockstep.receiver import Receiver
from nodes.lockstep.recorder import Occasion
from nodes.lockstep.yields import check_caller, check_no_yield
from protocols.contracts.policy import Space, member_of, spaces_of
from protocols.errors import ProtocolError


@dataclass(frozen=True)
class Choosing:
    """The engine hands these requests to whoever runs the batch."""

    def serve(self, *_: object) -> NoReturn:
        raise AssertionError("only an agent answers a choice")


class Agent(Receiver):
    __slots__ = ()

    @cached_property
    def random(self) -> np.random.Generator:
        self._world.trace.has_own_chance = True
        return self._world.medium.streams.generator("node", self.name, self.env.index)

    def record(self, name: str, value: float) -> None:
        self.env.recorder.record(name, value, self._occasion)

    def choose(self, observation: Any) -> simpy.Event:
        check_caller("choose")
        world = self._world
        of_observations, of_actions = spaces_of(world.scheme.setting.protocol)
        observation = member_of(of_observations, observation, "observation")
        rewards = self.env.recorder.begin_a_choice(self._occasion)
        if world.has_an_agent:
            request = self.env.ask(Choosing())
            request.node, request.observation, request.rewards = self.name, observation, rewards
            return request
        if world.script.actions is not None:
            action = world.script.next_action()
        elif world.policy:
            action = world.policy.action(observation, self)
        else:
            raise ProtocolError(
                'node.choose needs someone to choose: set control.policy to a function or to "random", or train an'
                " agent with relaysim.gym.make"
            )
        return self.env.answer_soon(member_of(of_actions, action, "action"))

    def reward(self, value: float) -> None:
        check_no_yield("reward")
        if self._world.scheme.setting.protocol.action_space is None:
            raise ProtocolError("a reward is for a choice, but this protocol has no action_space; use node.record")
        if not (isinstance(value, Real | np.bool_) and math.isfinite(value)):
            raise ProtocolError(f"a reward is a finite number, not {value!r:.60}")
        self.env.recorder.add_reward(self.name, float(value), self._occasion)

    @property
    def _occasion(self) -> Occasion:
        trial = self.env
        return Occasion(self._latest_frame or trial.latest_frame, trial.now, trial.now <= trial.records_until)

    @cached_property
    def policy_random(self) -> np.random.Generator:
        """Apart from the story's, so that a policy changes none of the story's numbers."""
        self._world.trace.has_own_chance = True
        return self._world.medium.streams.generator("policy", self.name, self.env.index)

    @cached_property
    def seeded_actions(self) -> Space:
        space = deepcopy(spaces_of(self._world.scheme.setting.protocol)[1])
        space.seed(int(self.policy_random.integers(2**63)))
        return space
