"""Frames, transmissions and signals in one trial. They say what was sent; its samples are made only when needed.

Those with equal `shape` differ only in their numbers, and can be rows of one array.
"""

from collections.abc import Collection, Hashable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from nodes.books.trace import Outcome
from phy.arrays import Bits
from phy.modem.framing import Layout
from protocols.contracts.transceiver import Transceiver
from protocols.errors import ProtocolError

Numbers = tuple[int, ...]
"""The frames whose XOR something carries. Most often it is one."""
_Terms = tuple[tuple[int, Bits | None], ...]
_OWN, _DECODED = (True,), (False,)
_NEEDS_A_CRC = "frame.{} needs a CRC; give the protocol needs_check = True, or set scheme.crc_bits"


@dataclass(frozen=True, slots=True)
class Address:
    """Of a frame, as one node has it."""

    source: str
    destination: str
    """Of several, it is that node if it is one, and else the first."""
    destinations: tuple[str, ...]
    offset: int | None = None
    """From the frame's number to the one under which it counts at that node. None if it is not for that node."""

    def at(self, node: str) -> "Address":
        if node not in self.destinations:
            return self
        return Address(self.source, node, self.destinations, self.destinations.index(node))


_NO_ADDRESS = Address("", "", ())


class Frame:
    __slots__ = (
        "_address",
        "_bits",
        "_errors",
        "_header",
        "_holder",
        "_mixed",
        "_outcome",
        "_passes",
        "number",
        "numbers",
    )

    def __init__(
        self,
        holder: str,
        numbers: Numbers,
        address: Address,
        bits: Bits | None,
        errors: int | None,
        passes: bool | None,
    ) -> None:
        """A source's own frame has no `bits`: they are drawn when they are needed."""
        self._holder, self._errors, self._passes = holder, errors, passes
        self.number, self.numbers = numbers[0], numbers
        self._address, self._bits = address, bits
        self._mixed: _Terms = ()
        """For an XOR that its holder has made."""
        self._header: object = None
        self._outcome: Outcome | None = None

    source = property(attrgetter("_address.source"))
    destination = property(attrgetter("_address.destination"))
    destinations = property(attrgetter("_address.destinations"))

    @property
    def parts(self) -> tuple[Numbers, ...]:
        return (self.numbers,)

    @property
    def shape(self) -> Hashable:
        if not self._mixed:
            return _OWN if self._bits is None else _DECODED
        return tuple(bits is None for _, bits in self._mixed)

    @property
    def _terms(self) -> _Terms:
        return self._mixed or ((self.number, self._bits),)

    @property
    def passes(self) -> bool:
        if self._passes is None:
            raise ProtocolError(_NEEDS_A_CRC.format("passes"))
        return self._passes

    @property
    def header(self) -> object:
        if self._passes is None and self._header is not None:
            raise ProtocolError(_NEEDS_A_CRC.format("header"))
        return self._header if self._passes else None

    def __xor__(self, other: "Frame") -> "Frame":
        if not isinstance(other, Frame) or not (numbers := tuple(sorted({*self.numbers} ^ {*other.numbers}))):
            raise ProtocolError("^ takes two different frames")
        passes = None if None in (self._passes, other._passes) else bool(self._passes and other._passes)
        decoded = [frame for frame in (self, other) if frame.shape != _OWN] or [self]
        errors = decoded[0]._errors if len(decoded) == 1 else None  # An XOR with true bits leaves them as they are.
        mixed = Frame(self._holder, numbers, _NO_ADDRESS, None, errors, passes)
        mixed._mixed, mixed._outcome = self._terms + other._terms, decoded[0]._outcome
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


class Bearing(NamedTuple):
    """Of a transmission that OFDM, pilots, a precoder or a surface shape."""

    layout: Layout
    listeners: tuple[str, ...] = ()
    """In the order in which it aims at them; none where nothing aims."""
    served: tuple[tuple[str, str, str], ...] = ()
    """Each surface that is set, with the ends of the link that it serves meanwhile."""


class Transmission:
    __slots__ = (
        *("sender", "to", "layers", "powers", "version", "link", "mode", "header", "parts", "frames", "is_plain"),
        *("start", "end", "periods", "is_sent", "is_over", "taken", "missed_by", "bearing"),
    )

    def __init__(
        self,
        sender: str,
        layers: tuple[Layer, ...],
        powers: tuple[float, ...],
        version: int | None,
        to: Collection[str],
        link: Transceiver,
        start: int,
        periods: int,
    ) -> None:
        self.sender, self.to, self.version = sender, to, version
        self.layers, self.powers = layers, powers
        self.is_sent, self.is_over = any(powers), False
        self.link, self.mode = link, link.mode
        self.start, self.end = start, start + periods
        self.periods = periods
        """Its whole airtime. If it is aborted, it ends sooner."""
        self.bearing: Bearing | None = None
        self.header: object = None
        self.taken: tuple[str, ...] = ()
        """The nodes that have had it from `listen`."""
        self.missed_by: tuple[str, ...] = ()
        """Those for which a test's script loses it."""
        first = layers[0]
        if type(first) is Frame and len(layers) == len(first.numbers) == 1:
            self.parts: tuple[Numbers, ...] = (first.numbers,)
            self.frames: Numbers = first.numbers
            self.is_plain = not first._mixed
            """Each of its frames once; and whether it is the codeword of just one."""
        else:
            self.parts = tuple(part for layer in layers for part in layer.parts)
            self.frames, self.is_plain = tuple(dict.fromkeys(chain(*self.parts))), False

    @property
    def shape(self) -> Hashable:
        return self.sender, self.version, self.mode, self.bearing, *map(attrgetter("shape"), self.layers)

    @property
    def is_one_codeword(self) -> bool:
        return len(self.layers) == 1 and type(self.layers[0]) is Frame

    def shares_its_slot_with(self, other: "Transmission") -> bool:
        """Only then can a receiver detect the two together. Otherwise each is noise to the other."""
        times = self.start == other.start and self.end == other.end and self.periods == other.periods
        is_laid_out_alike = not (self.bearing and other.bearing) or self.bearing.layout == other.bearing.layout
        return times and self.mode == other.mode and is_laid_out_alike


class Signal:
    __slots__ = (
        "_aligned",
        "_holder",
        "_in_part",
        "_is_rehearsed",
        "_parts",
        "_was_deaf",
        "end",
        "frame",
        "sender",
        "start",
    )

    def __init__(
        self, holder: str, sent: Transmission, others: Sequence[Transmission], was_deaf: bool, is_rehearsed: bool
    ) -> None:
        self._holder, self._parts = holder, sent.parts
        self._was_deaf, self._is_rehearsed = was_deaf, is_rehearsed
        self.sender, self.frame = sent.sender, sent.parts[0][0]
        self.start, self.end = sent.start, sent.end
        self._aligned: tuple[Transmission, ...] = (sent,)
        """It, and all that filled the same slot."""
        self._in_part: tuple[Transmission, ...] = ()
        if others:
            self._add(sent, others)

    def _add(self, sent: Transmission, others: Sequence[Transmission]) -> None:
        others = sorted(others, key=attrgetter("sender"))
        self._aligned += tuple(other for other in others if other.shares_its_slot_with(sent))
        self._in_part = tuple(other for other in others if other not in self._aligned)

    @property
    def _shape(self) -> Hashable:
        return tuple(map(attrgetter("shape"), self._aligned))

    @property
    def is_clear(self) -> bool:
        return self._is_rehearsed or not (self._in_part or any(other.is_sent for other in self._aligned[1:]))

    @property
    def _link(self) -> Transceiver:
        return self._aligned[0].link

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


def header_of(signals: Sequence[Signal]) -> object:
    """That of the latest of some copies."""
    latest = signals[0] if len(signals) == 1 else max(signals, key=attrgetter("end"))
    return latest._aligned[0].header


def own_copy(header: object) -> object:
    """So that no node can change what another holds."""
    try:
        hash(header)
    except TypeError:
        return deepcopy(header)
    return header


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
