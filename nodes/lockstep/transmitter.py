"""A node's radio in one trial, as it sends. It only notes what happened."""

import reprlib
from collections.abc import Collection, Iterable, Sequence, Set
from functools import partial
from numbers import Real
from typing import Any, Self, cast

import numpy as np
import simpy

from nodes.books.trace import Event
from nodes.lockstep.bearings import set_the_surfaces, shape
from nodes.lockstep.clock import LATE
from nodes.lockstep.listener import Listener
from nodes.lockstep.payloads import Amplified, Frame, Signal, Transmission, header_of, own_copy
from nodes.lockstep.trial import Trial
from nodes.lockstep.yields import check_no_yield
from protocols.contracts import schedules
from protocols.contracts.transceiver import Mode
from protocols.errors import ProtocolError
from topologies.network import power_of

_ONE = 1.0
_NUMBERS = float, int, Real, np.bool_
_AT_FULL_POWER = (_ONE,)


class Transmitter(Listener):
    __slots__ = ("_airtime", "_ending", "_radiated", "_sent", "_waveform_periods", "periods")
    _ending: simpy.Event

    def __init__(self, trial: Trial, name: str, peers: dict[str, Self]) -> None:
        super().__init__(trial, name, peers)
        self.periods = trial.world.periods(name)
        self._waveform_periods = trial.world.waveform_periods(name)
        self._sent: Transmission | None = None
        """Its latest transmission."""
        self._airtime, self._radiated = 0, 0.0
        """Of the transmissions that have ended. The second is over its own power."""

    def energy_spent(self) -> float:
        now, hardware = self.env.now, self._world.hardware
        airtime, radiated = self._airtime, self._radiated
        if (sent := self._sent) and sent.is_sent and not sent.is_over:
            airtime += max(now - sent.start, 0)
            radiated += sum(sent.powers) * max(now - sent.start, 0)
        slept = self._slept - max(self._asleep_until - now, 0)
        idle = hardware.idle_energy(now, airtime, slept)
        return radiated * power_of(self._world.network, self.name) + idle

    def send(
        self,
        *payload: Frame | Signal,
        to: str | Iterable[str] | None = None,
        power: float | Sequence[float] = _ONE,
        version: int | None = None,
        rate: float | None = None,
        modulation: str | None = None,
        code_rate: float | str | None = None,
        header: object = None,
    ) -> simpy.Event:
        trial, world, name = self.env, self._world, self.name
        now = trial.now
        if now < self._sending_until or now < self._asleep_until or self._listens:
            self._check_it_can_send()
        if version is not None and (type(version) is not int or version < 0):
            raise ProtocolError(f"a version is a whole number from 0, not {version!r}")
        mode = None if rate is None and modulation is None and code_rate is None else Mode(rate, modulation, code_rate)
        start = now if type(now) is int and not world.timing.guard else self._next_start()
        listeners = world.neighbours[name] if to is None else self._listeners(to)
        first = payload[0] if payload else None
        if type(first) is Signal:
            if mode or header is not None:
                raise ProtocolError("an amplified signal keeps its rate and its header; to change them, decode it")
            sent = self._amplified(payload, _powers(power, 1), version, listeners, start)
        else:
            is_one_of_its_own = type(first) is Frame and first._holder == name and len(payload) == 1
            powers = _AT_FULL_POWER if is_one_of_its_own and power is _ONE else self._checked_powers(payload, power)
            link = world.link.in_mode(mode) if mode else world.link
            periods = link.periods(name, version) if mode or version is not None else self._waveform_periods
            sent = Transmission(name, payload, powers, version, listeners, link, start, periods)  # type: ignore[arg-type]
            if header is not None:
                sent.header = _checked_header(header)
        if world.is_shaped:
            shape(world, sent, names_its_listeners=not (to is None or isinstance(to, Set)))
        if type(first) is Signal:
            _end_with_its_input(sent)
        if world.timing.down and self._is_down(start, sent.end):
            sent.is_sent = False
        trial.put_on_the_air(sent)
        if world.has_surfaces:
            set_the_surfaces(world, trial.air, start)
        self._sent, self._sending_until, self._sender = sent, sent.end, trial.active_process
        self._ending = ending = trial.after(sent.end - now, partial(self._end, sent))
        return ending

    def abort(self) -> None:
        check_no_yield("abort")
        trial, sent = self.env, self._sent
        if sent is None or trial.now > sent.end:
            raise ProtocolError("it aborts, but is not sending. Keep the event of node.send, and yield it afterwards")
        if trial.now < sent.end:
            self._sending_until = self._world.whole_periods(trial.now)
            trial.cut_short(sent)
            # So that all who abort at one moment have done so before anyone listens.
            trial.bring_forward(self._ending, LATE)

    def _checked_powers(self, frames: tuple[Frame | Signal, ...], power: object) -> tuple[float, ...]:
        for frame in frames or (None,):
            self._check_held(frame, Frame)
        return _powers(power, len(frames))

    def _check_it_can_send(self) -> None:
        process = self.env.active_process
        if self.env.now < self._sending_until:
            hint = "Is a yield missing?"
            if process is not self._sender:
                hint = "A node has one radio, so let one of its processes send, and the others fill node.queue"
            raise ProtocolError(f"it is still sending, until time {self._sending_until}. {hint}")
        if self.env.now < self._asleep_until:
            raise ProtocolError(f"it sends while it sleeps, until time {self._asleep_until}")
        if self._is_half_duplex and any(wait.process is process and wait.is_open for wait in self._listens):
            raise ProtocolError("it is sending while listening, but its radio is half duplex")

    def _next_start(self) -> int:
        now, guard = self._world.whole_periods(self.env.now), self._world.timing.guard
        if not guard:
            return now
        return max(now, *(sent.end + guard for sent in self.env.air if sent.end <= now), 0)

    def _amplified(
        self,
        payload: tuple[Frame | Signal, ...],
        powers: tuple[float, ...],
        version: int | None,
        listeners: Collection[str],
        start: int,
    ) -> Transmission:
        for each in payload:
            self._check_held(each, Signal)
        signals = cast(tuple[Signal, ...], payload)
        amplified, first = Amplified(signals), signals[0]._aligned[0]
        if amplified.is_sum and len({(signal.start, signal.end) for signal in signals}) > 1:
            raise ProtocolError("it amplifies signals of different frames that did not come in one slot")
        if any(signal._link.mode != first.link.mode for signal in signals):
            raise ProtocolError("it amplifies signals together that were sent at different rates")
        periods = first.bearing.layout.periods if first.bearing else first.periods
        if not amplified.is_sum:
            periods = first.link.periods(self.name, first.version or 0)
        sent = Transmission(self.name, (amplified,), powers, version, listeners, first.link, start, periods)
        sent.header = None if amplified.is_sum else header_of(signals)
        return sent

    def _listeners(self, to: str | Iterable[str]) -> Collection[str]:
        neighbours = self._world.neighbours[self.name]
        listeners = (to,) if isinstance(to, str) else tuple(to)
        for listener in listeners:
            if listener not in neighbours:
                raise ProtocolError(f"it sends to {self._known(listener)}, but has no link to there")
        return listeners

    def _end(self, sent: Transmission, _: simpy.Event) -> None:
        trial, world = self.env, self._world
        sent.is_over = True
        if sent.end <= sent.start:
            trial.notice_silence()
            return
        energy = (1.0 if sent.powers is _AT_FULL_POWER else sum(sent.powers)) * (sent.end - sent.start)
        trial.journal.carried(trial.index, sent, energy)
        if sent.is_sent:
            self._airtime += sent.end - sent.start
            self._radiated += energy
        if trial.is_traced:
            self._trace(sent)
        for listener in sent.to:
            self._peers[listener]._hear(sent)
        if world.forwarding:
            world.forwarding.note(sent)
        if trial.on_silence:
            trial.notice_silence()
        if world.gauges and sent.is_sent:
            self._let_eavesdroppers_hear(sent, world.gauges.eavesdroppers)

    def _trace(self, sent: Transmission) -> None:
        trace, numbers = self._world.trace, self._world.numbers_in(sent)
        action = "transmit" if sent.is_sent else "down" if self._is_down(sent.start, sent.end) else "silent"
        mode = str(sent.mode) if sent.mode else None
        header = None if sent.header is None else reprlib.repr(sent.header)
        is_aborted = sent.end - sent.start < sent.periods
        for frame in numbers:
            trace.record(Event(self.name, action, frame, sent.start, sent.end, None, mode, header, is_aborted))
        planned = schedules.Transmission(self.name, numbers[0], tuple(sent.to))
        trace.slots.append(schedules.Slot(sent.start, sent.end, (planned,)))


def _end_with_its_input(sent: Transmission) -> None:
    """An amplifier has only as much of a signal as was sent before that was aborted."""
    (amplified,) = cast(tuple[Amplified], sent.layers)
    first = amplified.signals[0]._aligned[0]
    if (heard := max(signal.end - signal.start for signal in amplified.signals)) < first.periods:
        sent.end = sent.start + min(heard, sent.periods)


def _powers(power: Any, layers: int) -> tuple[float, ...]:
    if isinstance(power, str):
        raise ProtocolError(f"power takes a linear factor, such as 2 for 3 dB, and not {power!r}")
    powers = (float(power) / layers,) * layers if isinstance(power, _NUMBERS) else tuple(map(float, power))
    if len(powers) != layers or not all(0 <= each < 1e12 for each in powers):
        raise ProtocolError(f"power takes a factor from 0, or one for each of {layers} frames, not {power!r}")
    return powers


def _checked_header(header: object) -> object:
    fields = header.values() if isinstance(header, dict) else header if isinstance(header, list | tuple) else [header]
    if any(type(field) in (Frame, Signal) for field in fields):
        raise ProtocolError("a header cannot carry a frame or a signal; give its number")
    return own_copy(header)
