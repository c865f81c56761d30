"""Frames, transmissions and signals in one trial. They say what was sent; its samples are made only when needed.

Those with equal `shape` differ only in their numbers, and can be rows of one array.
"""

from collections.abc import Hashable
from typing import Any

from phy.arrays import Bits
from protocols.errors import ProtocolError

Numbers = tuple[int, ...]
"""The frames whose XOR something carries. Most often it is one."""
_OWN, _DECODED = (True,), (False,)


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
        self, holder: str, numbers: Numbers, flow: Any, bits: Bits | None, errors: int | None, passes: bool | None
    ) -> None:
        """A source's own frame has no `bits`: they are drawn when they are needed."""
        self._holder, self._errors, self._passes = holder, errors, passes
        self._terms: tuple[tuple[int, Bits | None], ...] = ((numbers[0], bits),)
        self.numbers, self.number, self.source, self.destination = numbers, numbers[0], flow[0], flow[1]
        self.shape: Hashable = _OWN if bits is None else _DECODED
        self._outcome: Any = None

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
        known = [frame for frame in (self, other) if frame.shape != _OWN] or [self]
        # An XOR with true bits leaves the errors as they are. The flow is filled in by the node that delivers it.
        mixed = Frame(self._holder, numbers, ("", ""), None, known[0]._errors if len(known) == 1 else None, passes)
        mixed._terms, mixed._outcome = self._terms + other._terms, known[0]._outcome
        mixed.shape = tuple(bits is None for _, bits in mixed._terms)
        return mixed

    def __repr__(self) -> str:
        return f"<frame {' ^ '.join(map(str, self.numbers))} at {self._holder}>"


class Amplified:
    """Copies of one frame, combined; or else the whole sum that a node received in one slot."""

    __slots__ = ("is_sum", "parts", "shape", "signals")

    def __init__(self, signals: tuple["Signal", ...]) -> None:
        self.is_sum = len({signal._parts for signal in signals}) > 1 or len(signals[0]._parts) > 1
        self.signals = signals[:1] if self.is_sum else signals
        self.parts = signals[0]._all_parts if self.is_sum else signals[0]._parts
        self.shape = self.is_sum, tuple(signal._shape for signal in self.signals)


class Transmission:
    __slots__ = (
        "end",
        "is_over",
        "is_sent",
        "layers",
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
        layers: tuple[Any, ...],
        powers: tuple[float, ...],
        version: int | None,
        to: Any,
        start: int,
        end: int,
    ) -> None:
        self.sender, self.layers, self.powers, self.version, self.to = sender, layers, powers, version, to
        self.start, self.end, self.is_sent, self.is_over = start, end, any(powers), False
        self.taken: tuple[str, ...] = ()
        if len(layers) == 1:
            self.parts: tuple[Numbers, ...] = layers[0].parts
            self.shape: Hashable = sender, version, layers[0].shape
        else:
            self.parts = tuple(part for layer in layers for part in layer.parts)
            self.shape = sender, version, *(layer.shape for layer in layers)


class Signal:
    __slots__ = (
        "_aligned",
        "_arrives",
        "_holder",
        "_in_part",
        "_is_rehearsed",
        "_parts",
        "_shape",
        "end",
        "frame",
        "sender",
        "start",
    )

    def __init__(
        self, holder: str, sent: Transmission, arrives: bool, others: list[Transmission], *, is_rehearsed: bool
    ) -> None:
        self._holder, self._arrives, self._parts = holder, arrives, sent.parts
        self._is_rehearsed = is_rehearsed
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

    def __repr__(self) -> str:
        return f"<signal of frame {self.frame} from {self.sender}, {self.start} to {self.end}>"
