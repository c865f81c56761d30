"""What a node asks of the physical layer in one trial: to decode, and to measure."""

from collections.abc import Hashable, Iterable
from typing import Self

import simpy

from nodes.lockstep.clock import LATE
from nodes.lockstep.payloads import Amplified, Frame, Numbers, Signal, header_of, looks_at, own_copy
from nodes.lockstep.sensor import Sensor
from nodes.lockstep.series import Series, starts_a_series
from nodes.lockstep.services import DecodingCopies, DecodingFurther, DecodingXor, Measuring, Subtraction
from nodes.lockstep.singly import LoneDecoder
from nodes.lockstep.trial import Trial
from nodes.lockstep.yields import check_caller
from protocols.contracts.transceiver import Gathered
from protocols.errors import ProtocolError


class Receiver(Sensor):
    __slots__ = ("_lone_decoder", "_series")

    def __init__(self, trial: Trial, name: str, peers: dict[str, Self], lone_decoder: LoneDecoder | None) -> None:
        super().__init__(trial, name, peers)
        self._series: Series | None = None
        self._lone_decoder = lone_decoder

    def decode(self, *signals: Signal, without: Iterable[Frame] = ()) -> simpy.Event:
        check_caller("decode")
        if without == () and self._lone_decoder and (frame := self._lone_decoder.decoded(self.env, signals)):
            delay = self._world.single_decoding_time
            return self.env.answer_soon(frame, delay) if delay else self.env.after(0, None, LATE, frame)
        return self._ask_to_decode(signals, tuple(without))

    def _ask_to_decode(self, signals: tuple[Signal, ...], without: tuple[Frame, ...]) -> simpy.Event:
        series = self._series if self._series and not without and self._series.is_continued_by(signals) else None
        further = signals[len(series.signals) :] if series else signals
        for signal in further or (None,):
            self._check_held(signal, Signal)
        for frame in without:
            self._check_held(frame, Frame)
        wanted = [_first_left(signal, without) for signal in further] if without else [0] * len(further)
        numbers = series.request.numbers if series else further[0]._parts[wanted[0]]
        shapes: list[Hashable] = [len(numbers), *(frame.shape for frame in without)] if without else [len(numbers)]
        for signal, part in zip(further, wanted, strict=True):
            if signal._parts[part] != numbers:
                raise ProtocolError(f"it combines signals of different frames: {signals}")
            if signal._link is not further[0]._link:
                further[0]._link.check_mix(signal._link)
            shapes.append(signal._shape)
        if self._world.loses_nothing:
            return self._rehearsed(numbers, header_of(further))
        task = self.name, self._is_final(numbers), tuple(shapes)
        if series or (not without and starts_a_series(signals) and not self._world.gauges):
            request = self.env.ask(DecodingFurther(*task))
            request.gathered = series.request.gathered if series else Gathered()
            self._series = Series(signals, request)
        else:
            subtractions = tuple(_subtractions(signal, without) for signal in further) if without else ()
            request = self.env.ask(DecodingCopies(*task, looks_at(further, wanted), subtractions))
        request.signals, request.without, request.numbers = further, without, numbers
        request.header = header_of(further)
        return request

    def _rehearsed(self, numbers: Numbers, header: object = None) -> simpy.Event:
        """There every decoding succeeds."""
        frame = Frame(self.name, numbers, self._world.address_of(numbers[0], self.name), None, 0, True)
        frame._header = own_copy(header)
        return self.env.answer_soon(frame, self._world.single_decoding_time)

    def decode_xor(self, first: Signal, second: Signal) -> simpy.Event:
        check_caller("decode_xor")
        for signal in (first, second):
            self._check_held(signal, Signal)
        is_of_single_frames = all(len(part) == 1 for part in first._all_parts)
        if not (place := first._place_of(second)) or first.frame == second.frame or not is_of_single_frames:
            raise ProtocolError("decode_xor takes the signals of two frames that were sent at the same moment")
        if self._world.gauges and any(self._is_final((signal.frame,)) for signal in (first, second)):
            raise ProtocolError("measures: they are not defined for a destination that decodes an XOR from a sum")
        numbers = tuple(sorted((first.frame, second.frame)))
        if self._world.loses_nothing:
            return self._rehearsed(numbers)
        request = self.env.ask(DecodingXor(self.name, False, first._shape, place))
        request.signals, request.numbers, request.header = (first,), numbers, None
        return request

    def measure(self, *links: tuple[str, str]) -> simpy.Event:
        check_caller("measure")
        if not links:
            return self.env.at_once([])
        try:
            drawn_as = self._world.measurable[links]
        except (KeyError, TypeError):
            drawn_as = self._world.measurable[links] = self._checked(links)
        start = self._next_start() - self._world.timing.control.measurement_age
        self.env.measured.update(dict.fromkeys(drawn_as, start))
        if self._world.measures_singly and (snrs := self._measured_singly(links, start)):
            return self.env.answer_soon(snrs)
        request = self.env.ask(Measuring(links))
        request.start = start
        return request

    def _measured_singly(self, links: tuple[tuple[str, str], ...], start: int) -> list[float] | None:
        world, snrs = self._world, []
        for ends in links:
            link = world.lone_links[ends]
            if not (link and link.is_quick):
                return None
            if (snr := link.power(self.env.index, start, world.measured_periods(ends[0]))) is None:
                return None
            snrs.append(snr)
        return snrs

    def _is_final(self, numbers: Numbers) -> bool:
        return len(numbers) == 1 and self._world.scheme.setting.number_at(numbers[0], self.name) > 0

    def _checked(self, links: tuple[tuple[str, str], ...]) -> list[tuple[str, str]]:
        """It gives the ends under which each one's fades are drawn."""
        network = self._world.network
        if not all(isinstance(link, tuple) and len(link) == 2 for link in links):
            raise ProtocolError('measure takes links, as in node.measure(("source", "relay1"))')
        for sender, listener in links:
            if not network.has_edge(sender if sender in network else self._known(sender), self._known(listener)):
                raise ProtocolError(f"it measures from {sender} to {listener}, which have no link")
        return [self._world.medium.links.propagation.ends(*link) for link in links]


def _first_left(signal: Signal, without: tuple[Frame, ...]) -> int:
    """The place of its first part that is none of these frames."""
    held = [frame.numbers for frame in without]
    for place, part in enumerate(signal._parts):
        if part not in held:
            return place
    raise ProtocolError(f"without {without} nothing is left of {signal!r}")


def _subtractions(signal: Signal, without: tuple[Frame, ...]) -> tuple[Subtraction, ...]:
    held = [frame.numbers for frame in without]
    for layer in (layer for sent in signal._aligned for layer in sent.layers):
        if type(layer) is Amplified and not layer.is_sum and layer.parts[0] in held:
            raise ProtocolError("a frame cannot be subtracted from its own amplified copy, which is mostly noise")
    return tuple(Subtraction(place, held.index(part)) for place, part in enumerate(signal._all_parts) if part in held)
