"""What is sent and what is heard. Every array has a row for each trial."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from phy.arrays import Complexes, Reals, Samples, Times, Trials
from protocols.errors import NoSamples

Held = TypeVar("Held")


class NoiseSource(NamedTuple):
    """Gaussian noise of variance 1. Two with the same name and start are the same noise."""

    name: tuple[str | int, ...]
    start: Times | Reals
    """NaN where nothing was heard with it."""
    channel: Samples | None = None
    """By which it enters a listener's samples, if that is known."""


class NoiseTerm(NamedTuple):
    source: NoiseSource
    weight: Complexes | Reals | None
    """(trials, fades), or None if it is not known."""


class Forwarded(NamedTuple):
    """The noise in an amplified signal. It counts only where two copies of a frame have some of it in common."""

    sources: tuple[NoiseSource, ...]
    terms: Callable[[], Sequence[NoiseTerm]] | None = None
    amplifiers: int = 1
    """In a row."""


class Label(NamedTuple):
    """Which symbols a signal carries. Listeners know that at no cost."""

    version: int = 0
    gain: Reals | float = 1.0
    """An amplified symbol is `gain` times the source's, plus `noise` of that variance."""
    noise: Reals | float = 0.0
    spoiled: Trials | bool = False
    """For the ideal code, which has no bits to show it: whether a relay forwards a wrong frame."""
    forwarded: Forwarded | None = None
    power: Reals | float = 1.0
    """Of symbol and noise together, (trials, fades). Behind a fixed gain it is 1 only on average."""
    compressed: Trials | bool = False
    """For the ideal code: where it describes the amplified signal to its listener, in place of being that signal."""

    @property
    def is_amplified(self) -> bool:
        return not np.isscalar(self.noise)

    @property
    def is_noise(self) -> bool:
        return bool(np.isscalar(self.gain) and not self.gain)


ONLY_NOISE = Label(gain=0.0, noise=1.0)


class Unsampled(np.ndarray[Any, np.dtype[np.complex64]]):
    """A signal of the ideal code. It has a shape and a label, but no samples to compute with."""

    label: Label | None = None

    @classmethod
    def of(cls, shape: tuple[int, ...], label: Label | None = None) -> Self:
        signal = cls(shape, np.complex64, bytes(8), strides=(0,) * len(shape))
        signal.label = label
        return signal

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function not in (np.shape, np.ndim, np.size, np.zeros_like, np.ones_like, np.empty_like):
            raise NoSamples
        return function(self.view(np.ndarray), *arguments[1:], **keywords)

    def __array_ufunc__(self, *_: object, **__: object) -> NoReturn:
        raise NoSamples

    def __setitem__(self, *_: object) -> NoReturn:
        raise NoSamples

    def __repr__(self) -> str:
        return f"<a signal of the shape {self.shape}, with no samples>"

    __str__ = __repr__


class Burst(NamedTuple):
    waveform: Samples
    header: Any = None
    """What the listeners are taken to know of the sender's state. It costs no time or energy, and is never lost."""
    sent: Trials | bool = True
    """In the other trials the sender keeps silent."""


class Arrival(NamedTuple):
    """What a receiver knows of one signal on the air."""

    sender: str
    frame: int
    channel: Samples
    """(trials, receive antennas, send antennas, fades), path gain and transmit power included."""
    header: Any = None
    present: Trials | bool = True
    """Where it is not, because its sender kept silent, the channel is 0."""
    label: Label | None = None
    content: Times = 0
    """Signals that agree in this carry the same bits."""
    layer: int = 0
    """Among the signals that its sender superimposes."""


class Noise(NamedTuple):
    """What a listener's noise consists of. All of it together is white, with the variance 1."""

    own: NoiseSource = NoiseSource((), 0)
    shared: tuple[NoiseSource, ...] = ()
    """What others may hear too: interferers, distortion, and the noise in a sum that a relay amplified."""


class InputPower(NamedTuple):
    """Of all the signals of a slot, summed over a listener's antennas. The noise at one antenna has the power 1."""

    now: Reals
    """(trials, fades)"""
    mean: Reals
    """(trials, 1), over the fading."""


class Conditions(Protocol):
    """What the medium can tell of a slot on request."""

    @property
    def start(self) -> Times: ...

    def input_power(self) -> InputPower: ...

    def luck(self, sender: str, layer: int) -> Reals:
        """A standard normal number for each trial. To the ideal code, it stands for the noise on one signal."""


class Recorder(Protocol):
    def record(self, name: str, values: ArrayLike, frame: int, where: Trials | bool) -> None:
        """A measure of one's own, with a value for each trial."""


class Reception(NamedTuple):
    samples: Samples
    """(trials, antennas, periods): the sum of all arrivals, and noise of variance 1."""
    wanted: tuple[Arrival, ...]
    interference: tuple[Arrival, ...]
    completed: frozenset[int] = frozenset()
    """The frames that no later slot brings to this listener."""
    outdated: frozenset[int] = frozenset()
    """The frames that it has no further slot for, and can forget. Each is named once."""
    noise: Noise = Noise()
    conditions: Conditions | None = None
    in_use: Mapping[int, Trials | bool] = {}
    """By frame: the trials in which the listener really has this slot, if those are not all."""
    recorder: Recorder | None = None

    def pruned(self, by_frame: Mapping[int, Held]) -> dict[int, Held]:
        return {frame: held for frame, held in by_frame.items() if frame not in self.outdated}

    @classmethod
    def of(cls, samples: Samples, arrivals: Sequence[Arrival], wanted_senders: Collection[str]) -> "Reception":
        wanted = tuple(arrival for arrival in arrivals if arrival.sender in wanted_senders)
        return cls(samples, wanted, tuple(arrival for arrival in arrivals if arrival.sender not in wanted_senders))


def overlap(arrivals: Sequence[Arrival]) -> bool:
    """Whether two are on the air in one trial. Of relays that contend for a slot, only one is."""
    is_taken: Trials | bool = False
    for place, arrival in enumerate(arrivals):
        if place and np.count_nonzero(is_taken & arrival.present):
            return True
        is_taken = is_taken | arrival.present if place else arrival.present
    return False
