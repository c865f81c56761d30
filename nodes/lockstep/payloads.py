"""Frames, transmissions and signals in one trial. They say what was sent; its samples are made only when needed.

Those with equal `shape` differ only in their numbers, and can be rows of one array.
"""

from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

from nodes.books.trace import Outcome
from phy.arrays import Bits
from protocols.errors import ProtocolError
from topologies.network import Flow

Numbers = tuple[int, ...]
"""The frames whose XOR something carries. Most often it is one."""
_OWN, _DECODED = (True,), (False,)
_NO_FLOW = Flow("", "")


class Frame:
    __slots__ = (
        "_errors",
        "_holder",
        "_outcome",
        "_passes",
        "_terms",
        "destination",
        "number",
        "numbers",
        "shape",
        "source",
    )

    def __init__(
        self, holder: str, numbers: Numbers, flow: Flow, bits: Bits | None, errors: int | None, passes: bool | None
    ) -> None:
        """A source's own frame has no `bits`: they are drawn when they are needed."""
        self._holder, self._errors, self._passes = holder, errors, passes
        self._terms: tuple[tuple[int, Bits | None], ...] = ((numbers[0], bits),)
        self.numbers, self.number = numbers, numbers[0]
        self.source, self.destination = flow.source, flow.destination
        self.shape: Hashable = _OWN if bits is None else _DECODED
        self._outcome: Outcome | None = None

    @property
    def passes(self) -> bool:
        if self._passes is None:
            raise ProtocolError(
                "frame.passes needs a CRC; give the protocol needs_check = True, or set scheme.crc_bits"
            )
        return self._passes

    @property
    def parts(self) -> tuple[Numbers, ...]:
        return (self.numbers,)

    def __xor__(self, other: "Frame") -> "Frame":
        if not isinstance(other, Frame) or not (numbers := tuple(sorted({*self.numbers} ^ {*other.numbers}))):
            raise ProtocolError("^ takes two different frames")
        passes = None if None in (self._passes, other._passes) else bool(self._passes and other._passes)
        decoded = [frame for frame in (self, other) if frame.shape != _OWN] or [self]
        errors = decoded[0]._errors if len(decoded) == 1 else None  # An XOR with true bits leaves them as they are.
        mixed = Frame(self._holder, numbers, _NO_FLOW, None, errors, passes)
        mixed._terms, mixed._outcome = self._terms + other._terms, decoded[0]._outcome
        mixed.shape = tuple(bits is None for _, bits in mixed._terms)
        return mixed

    def __repr__(self) -> str:
        return f"<frame {' ^ '.join(map(str, self.numbers))} at {self._holder}>"


class Look(NamedTuple):
    """At one slot."""

    signal: int
    """Which of some signals stands for the slot."""
    wanted: tuple[int, ...]
    """Places among that signal's `_all_parts`."""


class Amplified:
    """Copies of one frame, combined; or else the whole sum that a node received in one slot."""

    __slots__ = ("is_sum", "looks", "parts", "shape", "signals")

    def __init__(self, signals: tuple["Signal", ...]) -> None:
        self.is_sum = len({signal._parts for signal in signals}) > 1 or len(signals[0]._parts) > 1
        self.signals = signals[:1] if self.is_sum else signals
        self.parts = signals[0]._all_parts if self.is_sum else signals[0]._parts
        self.looks = looks_at(self.signals, [0] * len(self.signals))
        self.shape = self.is_sum, self.looks, tuple(signal._shape for signal in self.signals)


Layer = Frame | Amplified


class Transmission:
    __slots__ = (
        "end",
        "is_over",
        "is_sent",
        "layers",
        "missed_by",
        "parts",
        "powers",
        "sender",
        "shape",
        "start",
        "taken",
        "to",
        "version",
    )

    def __init__(
        self,
        sender: str,
        layers: tuple[Layer, ...],
        powers: tuple[float, ...],
        version: int | None,
        to: Collection[str],
        start: int,
        end: int,
    ) -> None:
        self.sender, self.layers, self.powers, self.version, self.to = sender, layers, powers, version, to
        self.start, self.end, self.is_sent, self.is_over = start, end, any(powers), False
        self.taken: tuple[str, ...] = ()
        """The nodes that have had it from `listen`."""
        self.missed_by: tuple[str, ...] = ()
        """Those for which a test's script loses it."""
        if len(layers) == 1:
            self.parts: tuple[Numbers, ...] = layers[0].parts
            self.shape: Hashable = sender, version, layers[0].shape
        else:
            self.parts = tuple(part for layer in layers for part in layer.parts)
            self.shape = sender, version, *(layer.shape for layer in layers)

    @property
    def frames(self) -> Numbers:
        """Each once."""
        if len(self.parts) == 1:
            return self.parts[0]
        return tuple(dict.fromkeys(number for part in self.parts for number in part))

    @property
    def is_one_codeword(self) -> bool:
        return len(self.layers) == 1 and type(self.layers[0]) is Frame


class Signal:
    __slots__ = (
        "_aligned",
        "_holder",
        "_in_part",
        "_is_rehearsed",
        "_parts",
        "_shape",
        "_was_deaf",
        "end",
        "frame",
        "sender",
        "start",
    )

    def __init__(
        self, holder: str, sent: Transmission, others: list[Transmission], *, was_deaf: bool, is_rehearsed: bool
    ) -> None:
        self._holder, self._parts, self._was_deaf, self._is_rehearsed = holder, sent.parts, was_deaf, is_rehearsed
        self.sender, self.frame, self.start, self.end = sent.sender, sent.parts[0][0], sent.start, sent.end
        self._aligned: tuple[Transmission, ...] = (sent,)
        """It, and all that filled the same slot."""
        self._in_part: tuple[Transmission, ...] = ()
        self._shape: Hashable = sent.shape
        if others:
            others.sort(key=lambda other: other.sender)
            self._aligned += tuple(other for other in others if (other.start, other.end) == (sent.start, sent.end))
            self._in_part = tuple(other for other in others if other not in self._aligned)
            self._shape = tuple(each.shape for each in self._aligned)

    @property
    def is_clear(self) -> bool:
        return self._is_rehearsed or not (self._in_part or any(other.is_sent for other in self._aligned[1:]))

    @property
    def _all_parts(self) -> tuple[Numbers, ...]:
        return tuple(part for each in self._aligned for part in each.parts)

    def _place_of(self, other: "Signal") -> int | None:
        """Where the parts of another signal of this slot start among its own."""
        if (sent := other._aligned[0]) not in self._aligned:
            return None
        return sum(len(each.parts) for each in self._aligned[: self._aligned.index(sent)])

    def __repr__(self) -> str:
        return f"<signal of frame {self.frame} from {self.sender}, {self.start} to {self.end}>"


_ONE_LOOK = (Look(0, (0,)),)


def looks_at(signals: Sequence[Signal], wanted: Sequence[int]) -> tuple[Look, ...]:
    """A slot's samples count once, however many of its signals a node has. `wanted` has a part of each signal."""
    if len(signals) == 1 and not wanted[0]:
        return _ONE_LOOK
    places: dict[int, dict[int, None]] = {}
    first_in: dict[tuple[int, int], int] = {}
    for number, (signal, part) in enumerate(zip(signals, wanted, strict=True)):
        first = first_in.setdefault((signal.start, signal.end), number)
        if (start := signals[first]._place_of(signal)) is None:
            first, start = number, 0
        places.setdefault(first, {})[start + part] = None
    return tuple(Look(first, tuple(own)) for first, own in places.items())
