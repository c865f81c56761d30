"""Who answers `node.choose` in a run or a sweep, and what may be observed and chosen."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ClassVar, Protocol

import numpy as np

from protocols.errors import ProtocolError, failure_in


class Space(Protocol):
    """What we use of Gymnasium's spaces. The package itself is optional."""

    def contains(self, value: Any) -> bool: ...

    def sample(self) -> Any: ...

    def seed(self, seed: int) -> Any: ...


class Chooser(Protocol):
    """A node in one trial."""

    name: str

    @property
    def policy_random(self) -> np.random.Generator: ...

    @property
    def seeded_actions(self) -> Space: ...


class Policy:
    """A value of `control.policy`. It is a class around a function, because all registered parts are classes."""

    function: ClassVar[Callable[..., object]]
    extras: ClassVar[frozenset[str]] = frozenset()
    """Those of `random` and `node` that the function takes."""

    @classmethod
    def around(cls, function: Callable[..., object], module: str) -> type["Policy"]:
        taken = inspect.signature(function).parameters if inspect.isfunction(function) else {}
        members = {"function": staticmethod(function), "extras": frozenset({"random", "node"}.intersection(taken))}
        return type(getattr(function, "__name__", "policy"), (Policy,), members | {"__module__": module})

    @classmethod
    def action(cls, observation: object, chooser: Chooser) -> object:
        extras = {name: chooser.name if name == "node" else chooser.policy_random for name in cls.extras}
        try:
            return cls.function(observation, **extras)
        except Exception as error:
            raise ProtocolError(f"control.policy: {cls.__name__} {failure_in(cls.function, error)}") from None


class AtRandom(Policy):
    @classmethod
    def action(cls, observation: object, chooser: Chooser) -> object:
        return chooser.seeded_actions.sample()


POLICIES: dict[str, type[Policy]] = {"random": AtRandom}


def spaces_of(protocol: Any) -> tuple[Space, Space]:
    """Those of its observations and of its actions."""
    for name in ("observation_space", "action_space"):
        if not hasattr(getattr(protocol, name), "contains"):
            raise ProtocolError(
                f"to choose, {protocol.name} needs a Gymnasium space as its {name}, such as"
                f" {name} = gymnasium.spaces.Discrete(3)"
            )
    return protocol.observation_space, protocol.action_space


def member_of(space: Space, value: object, kind: str) -> Any:
    """The value in the space's own form, so that a policy gets in a sweep just what it got in training."""
    with suppress(TypeError, ValueError, KeyError, OverflowError):
        if space.contains(member := _converted(space, value)):
            return member
    raise ProtocolError(f"the {kind} {value!r:.80} is not in the protocol's {kind}_space, {space!r:.120}")


def _converted(space: Any, value: Any) -> Any:
    parts = getattr(space, "spaces", None)
    if isinstance(parts, Mapping):
        return {name: _converted(parts[name], each) for name, each in dict(value).items()}
    if type(space).__name__ == "Tuple":
        return tuple(_converted(*pair) for pair in zip(space.spaces, value, strict=True))
    if space.shape is None or space.dtype is None:
        return value
    array = np.array(value, space.dtype)
    if array.dtype.kind != "f" and not np.array_equal(array, value):
        raise ValueError("it is not whole")
    return array.item() if type(space).__name__ == "Discrete" and not array.ndim else array
