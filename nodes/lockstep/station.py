"""A node in one trial. `protocols.contracts.node.Node` says what each method is for."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import simpy

from nodes.books.trace import Event
from nodes.lockstep import serving
from nodes.lockstep.endpoint import Endpoint
from nodes.lockstep.payloads import Amplified, Frame, Numbers, Signal, Transmission
from nodes.lockstep.queues import Queue
from nodes.lockstep.series import Series, starts_a_series
from nodes.lockstep.trial import Trial, Wait, whole_periods
from nodes.lockstep.yields import check_caller, mistake_of_caller
from phy.randomness import stream
from protocols.contracts.schedules import Slot
from protocols.contracts.schedules import Transmission as Planned
from protocols.contracts.transceiver import Gathered
from protocols.errors import ProtocolError

_AT_FULL_POWER = (1.0,)


class Station(Endpoint):
    def __init__(self, trial: Trial, name: str) -> None:
        super().__init__(trial, name)
        world = trial.world
        self.network, self.flows, self.relays = world.medium.network, world.scheme.setting.flows, world.helpers
        self.energy = 0.0
        self._sending_until = 0
        self._listens: list[Wait] = []
        self._series: Series | None = None

    @property
    def now(self) -> int:
        return self.env._now

    @property
    def relaying(self) -> str:
        return self._world.scheme.parameters.relaying

    @property
    def periods(self) -> int:
        return self._world.periods(self.name)

    @property
    def turnaround(self) -> int:
        timing = self._world.timing
        return timing.guard + timing.control.length + timing.control.delay

    @property
    def reference_snr(self) -> float:
        return self._world.medium.snr

    @cached_property
    def queue(self) -> Queue:
        return Queue(self.env)

    @cached_property
    def random(self) -> np.random.Generator:
        self._world.trace.has_own_chance = True
        return stream(self._world.scheme.setting.seed, self._world.batch, "node", self.name, self.env.index)

    def periods_of(self, node: str) -> int:
        return self._world.periods(self._known(node))

    def wait(self, periods: int) -> simpy.Event:
        check_caller("wait")
        return simpy.Timeout(self.env, whole_periods(periods))

    def send(
        self,
        *payload: Frame | Signal,
        to: str | Iterable[str] | None = None,
        power: float | Sequence[float] = 1.0,
        version: int | None = None,
    ) -> simpy.Event:
        trial, world, name = self.env, self._world, self.name
        if trial._now < self._sending_until:
            raise ProtocolError(f"it is still sending, until time {self._sending_until}. Is a yield missing?")
        if self._listens and name not in world.full_duplex and any(wait.is_open for wait in self._listens):
            raise ProtocolError("it is sending while listening, but its radio is half duplex")
        layers = self._layers(payload)
        powers = _AT_FULL_POWER if power == 1 and len(layers) == 1 else _powers(power, len(layers))
        if version is not None and (type(version) is not int or version < 0):
            raise ProtocolError(f"a version is a whole number from 0, not {version!r}")
        start = self._next_start()
        end = start + (world.periods(name, version) if type(layers[0]) is Frame else self._amplified_periods(layers[0]))
        sent = Transmission(name, layers, powers, version, self._listeners(to), start, end)
        if is_down := bool(world.timing.down) and world.timing.is_down(name, start, end):
            sent.is_sent = False
        energy = sent.is_sent * sum(powers) * (end - start) * world.powers[name]
        self.energy += energy
        trial.book(sent, energy)
        self._sending_until = end
        self._put_on_the_air(sent)
        if trial.is_traced:
            action = "transmit" if sent.is_sent else "down" if is_down else "silent"
            for number in dict.fromkeys(number for part in sent.parts for number in part):
                world.trace.record(Event(name, action, number, start, end))
            world.trace.slots.append(Slot(start, end, (Planned(name, sent.parts[0][0], tuple(sent.to)),)))
        ending = simpy.Timeout(trial, end - trial._now)
        ending.callbacks.append(lambda _: self._end(sent))
        return ending

    def listen(self, sender: str | None = None, *, within: int | None = None) -> simpy.Event:
        trial, name = self.env, self.name
        if mistake := mistake_of_caller("listen"):
            trial.fail_soon(f"{name} at time {trial._now}, {mistake}")  # Sending meanwhile has a message of its own.
        if trial._now < self._sending_until and name not in self._world.full_duplex:
            raise ProtocolError("it is listening while sending, but its radio is half duplex. Is a yield missing?")
        if sender is not None and sender not in self._world.neighbours[name]:
            raise ProtocolError(f"it listens to {self._known(sender)}, but they have no link")
        for sent in trial.air:
            if sent.end != trial._now or name in sent.taken:
                continue
            if sent.is_over and name in sent.to and sender in (None, sent.sender):
                return trial.at_once(self._signal(sent))
        self._listens = [wait for wait in self._listens if wait.is_open] if self._listens else []
        self._listens.append(wait := Wait(trial, sender, None if within is None else whole_periods(within)))
        return wait

    def decode(self, *signals: Signal, without: Iterable[Frame] = ()) -> simpy.Event:
        check_caller("decode")
        without, name = tuple(without), self.name
        series = self._series if self._series and not without and self._series.is_continued_by(signals) else None
        further = signals[len(series.signals) :] if series else signals
        numbers: Numbers = series.request.numbers if series else ()
        shapes: list[Any] = []
        known = []
        signal: Any
        for signal in further or (None,):
            if type(signal) is not Signal or signal._holder != name:
                self._check_held(signal, Signal)
            carried = signal._parts[0]
            if without:
                places, carried = self._less(signal, without)
                known.append(places)
                shapes += [frame.shape for frame in without]
            if numbers and carried != numbers:
                raise ProtocolError(f"it combines signals of different frames: {signals}")
            numbers = carried
            shapes.append(signal._shape)
        is_final = len(numbers) == 1 and self._world.scheme.setting.flow_of(numbers[0]).destination == name
        if series or (not without and starts_a_series(signals)):
            request = self.env.ask((serving.decode_further, name, is_final, (len(numbers), *shapes)))
            request.gathered = series.request.gathered if series else Gathered()
            self._series = Series(signals, request)
        else:
            request = self.env.ask((serving.decode, name, is_final, (len(numbers), *shapes), tuple(known)))
        request.signals, request.without, request.numbers = further, without, numbers
        return request

    def decode_xor(self, first: Signal, second: Signal) -> simpy.Event:
        check_caller("decode_xor")
        for signal in (first, second):
            self._check_held(signal, Signal)
        if second._aligned[0] not in first._aligned[1:] or any(len(part) > 1 for part in first._all_parts):
            raise ProtocolError("decode_xor takes the signals of two frames that were sent at the same moment")
        place = first._all_parts.index(second._parts[0])
        request = self.env.ask((serving.decode_xor, self.name, first._shape, place))
        request.signals, request.numbers = (first,), tuple(sorted((first.frame, second.frame)))
        return request

    def measure(self, *links: tuple[str, str]) -> simpy.Event:
        check_caller("measure")
        if (key := (serving.measure, links)) not in self._world.requests:
            if not links or not all(isinstance(link, tuple) and len(link) == 2 for link in links):
                raise ProtocolError('measure takes links, as in node.measure(("source", "relay1"))')
            for a, b in (link for link in links if not self.network.has_edge(*map(self._known, link))):
                raise ProtocolError(f"it measures from {a} to {b}, which have no link")
        request = self.env.ask(key)
        request.start = self._next_start()
        return request

    def _next_start(self) -> int:
        trial, guard = self.env, self._world.timing.guard
        if type(trial._now) is not int:
            trial._now = whole_periods(trial._now)
        if not guard:
            return trial._now
        return max(trial._now, *(sent.end + guard for sent in trial.air if sent.end <= trial._now), 0)

    def _layers(self, payload: tuple[Any, ...]) -> tuple[Any, ...]:
        kind = Signal if payload and type(payload[0]) is Signal else Frame
        for each in payload or (None,):
            self._check_held(each, kind)
        if kind is Frame:
            return payload
        amplified = Amplified(payload)
        if amplified.is_sum and len({(signal.start, signal.end) for signal in payload}) > 1:
            raise ProtocolError("it amplifies signals of different frames that did not come in one slot")
        return (amplified,)

    def _amplified_periods(self, amplified: Amplified) -> int:
        first = amplified.signals[0]
        return (
            first.end - first.start
            if amplified.is_sum
            else self._world.periods(self.name, first._aligned[0].version or 0)
        )

    def _listeners(self, to: str | Iterable[str] | None) -> Any:
        neighbours = self._world.neighbours[self.name]
        if to is None:
            return neighbours
        for listener in (listeners := (to,) if isinstance(to, str) else tuple(to)):
            if listener not in neighbours:
                raise ProtocolError(f"it sends to {self._known(listener)}, but they have no link")
        return listeners

    def _put_on_the_air(self, sent: Transmission) -> None:
        trial, air = self.env, self.env.air
        trial.check_transmissions()
        if sent.end > trial.busy_until:
            trial.busy_until = sent.end
        if sent.end - sent.start > trial.longest:
            trial.longest = sent.end - sent.start
        while air and air[0].end + trial.longest + self._world.timing.guard <= trial._now:
            air.popleft()
        air.append(sent)

    def _end(self, sent: Transmission) -> None:
        sent.is_over, stations = True, self.env.stations
        for listener in sent.to:
            station = stations[listener]
            for wait in station._listens:
                if wait.sender in (None, sent.sender) and wait.is_open:
                    station._listens.remove(wait)
                    wait.succeed(station._signal(sent))
                    break

    def _signal(self, sent: Transmission) -> Signal:
        world, name, others, arrives = self._world, self.name, [], True
        sent.taken += (name,)
        for other in self.env.air:
            if other.start < sent.end and other.end > sent.start and other is not sent:
                # An empty signal that was meant to share this slot keeps its place, as a missing one does.
                if not (other.is_sent or (name in other.to and (other.start, other.end) == (sent.start, sent.end))):
                    continue
                if other.sender == name and name not in world.full_duplex:
                    arrives = False
                elif self.network.has_edge(other.sender, name):
                    others.append(other)
        if is_down := bool(world.timing.down) and world.timing.is_down(name, sent.start, sent.end):
            arrives = False
        if world.medium.losses and sum(world.medium.is_lost(sent.sender, name, n) for part in sent.parts for n in part):
            arrives = False
        if self.env.is_traced and not (others == [] and not arrives and self._was_sending(sent)):
            action = "receive" if arrives and sent.is_sent else "down" if is_down else "nothing"
            heard = [(action, sent), *(("interference", other) for other in others if name not in other.to)]
            for action, each in heard:
                for number in dict.fromkeys(number for part in each.parts for number in part):
                    world.trace.record(Event(name, action, number, sent.start, sent.end, each.sender))
        return Signal(name, sent, arrives, others, is_rehearsed=world.loses_nothing)

    def _was_sending(self, sent: Transmission) -> bool:
        return any(own.sender == self.name and own.start < sent.end and own.end > sent.start for own in self.env.air)

    def _less(self, signal: Signal, without: tuple[Frame, ...]) -> tuple[Any, Any]:
        """The place of its wanted part and the parts to subtract; and what that part carries."""
        for frame in without:
            self._check_held(frame, Frame)
        held, parts = [frame.numbers for frame in without], signal._all_parts
        subtracted = tuple((place, held.index(part)) for place, part in enumerate(parts) if part in held)
        if (wanted := next((n for n, part in enumerate(signal._parts) if part not in held), None)) is None:
            raise ProtocolError(f"without {without} nothing is left of {signal!r}")
        if any(
            type(layer) is Amplified and not layer.is_sum and layer.parts[0] in held
            for each in signal._aligned
            for layer in each.layers
        ):
            raise ProtocolError("a frame cannot be subtracted from its own amplified copy, which is mostly noise")
        return (wanted, subtracted), parts[wanted]


def _powers(power: Any, layers: int) -> tuple[float, ...]:
    powers = (float(power) / layers,) * layers if isinstance(power, Real | np.bool_) else tuple(map(float, power))
    if len(powers) != layers or not all(0 <= each < 1e12 for each in powers):
        raise ProtocolError(f"power takes a factor from 0, or one for each of {layers} frames, not {power!r}")
    return powers
