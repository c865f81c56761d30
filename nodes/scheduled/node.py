"""A node of a fixed schedule: it serves its slots with its radio, and leaves the signals to its roles."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nodes.books.books import ALL, NEVER, NOT_YET, errors_in
from nodes.books.trace import Outcome
from nodes.scene import Scene
from nodes.scheduled.clock import Call, OpenSlot, Process, SlotClock
from nodes.scheduled.radio import Radio
from nodes.scheduled.roles import Roles
from phy.arrays import Bits, Times, Trials
from phy.codes.iteration import Decided
from protocols.contracts.roles import Dated, Tentative
from protocols.contracts.schedules import Transmission
from protocols.errors import ProtocolError


@dataclass
class Node:
    name: str
    scene: Scene
    radio: Radio
    roles: Roles
    true_bits: Callable[[int], Bits]
    """Only for the count of errors."""
    _ready_at: dict[int, Times] = field(default_factory=dict)
    _heard_until: dict[int, Times] = field(default_factory=dict)
    _outdated: list[int] = field(default_factory=list)
    _slot_ends: list[int] = field(default_factory=list)

    def live(self, clock: SlotClock) -> Process:
        env, calls = clock.env, clock.calls_for(self.name)
        while call := (yield calls.get()):
            self._outdated += call.outdated
            planned = call.slot.plan.transmissions
            duties = [self._send(call.slot, sent) for sent in planned if sent.sender == self.name]
            if senders := [sent.sender for sent in planned if self.name in sent.listeners]:
                duties.append(self._listen(call, senders))
            # All at once, as the schedule says: it is for the radio to refuse more than one.
            yield env.all_of([env.process(duty) for duty in duties])
            call.done.succeed()

    def _send(self, slot: OpenSlot, duty: Transmission) -> Process:
        radio, frame, start = self.radio, duty.frame, slot.moment.time
        burst = self.roles.burst(frame) or radio.silence(slot)
        if (periods := burst.waveform.shape[-1]) != slot.waveform_periods:
            raise ProtocolError(f"{self.name} has {periods} periods for a slot of {slot.waveform_periods}")
        sent = np.ones(self.scene.medium.trials, bool) & slot.in_use(frame)

        def hold_back(reason: str, trials: Trials | bool) -> None:
            if np.count_nonzero(trials):
                radio.record(slot, reason, frame, sent & trials)
                sent[:] = sent & np.logical_not(trials)

        ready_at = self._ready_at.get(frame, 0)
        hold_back("outbid", np.logical_not(slot.has_part(self.name, frame)))
        hold_back("down", self.scene.timing.is_down(self.name, start, start + slot.periods))
        hold_back("unasked", slot.turn.unasked.get(self.name, False))
        hold_back("unheard", ready_at == NOT_YET)
        hold_back("late", ready_at > start)
        hold_back("silent", np.logical_not(burst.sent))
        if slot.contest:
            strength = radio.measure(slot, burst.waveform, duty.listeners[0])
            has_won = yield from slot.contest.enter(np.where(sent, strength, -1))
            hold_back("outbid", ~has_won)
        yield from radio.transmit(slot, frame, burst._replace(sent=sent), duty.listeners)

    def _listen(self, call: Call, senders: list[str]) -> Process:
        slot = call.slot
        end = slot.moment.time + slot.periods
        is_down = self.scene.timing.is_down(self.name, slot.moment.time, end)
        for frame, is_used in slot.turn.times.in_use.items() if slot.turn.times else ():
            self._heard_until[frame] = np.where(is_used, end, self._heard_until.get(frame, 0))
        reception = yield from self.radio.receive(slot, senders, is_down)
        if slot.gauging:
            slot.gauging.hear(self.name, reception)
        outdated, self._outdated = frozenset(self._outdated), []
        self._slot_ends.append(slot.plan.end)
        for frame in outdated:
            self._ready_at.pop(frame, None)
            self._heard_until.pop(frame, None)
        in_use = {arrival.frame: self._in_use(slot, arrival.frame, is_down) for arrival in reception.wanted}
        records = self.scene.books.records
        told = reception._replace(completed=call.completed, outdated=outdated, in_use=in_use, recorder=records)
        # Even if it is down, so that its role keeps step with the schedule.
        decisions = self.roles.hear(told)
        if is_down is not False and np.all(is_down):
            self._ready_at.update({arrival.frame: NOT_YET for arrival in reception.wanted})
            return
        for frame, decided in decisions.items():
            outcome = self._outcome(frame, decided, self._heard_until.get(frame, end))
            if slot.turn.times:
                outcome = outcome._replace(is_made=~self.scene.books.drops.values[frame - 1] & np.logical_not(is_down))
            if slot.selected:
                outcome = outcome._replace(is_made=outcome.is_made & slot.has_part(self.name, frame))
            if outcome.is_final:
                self._deliver(slot, outcome, decided)
            else:
                self.scene.books.decided(self.name, frame, ALL, outcome.bit_errors, outcome.is_made)
                self.scene.trace.conclude(outcome)
                self._ready_at[frame] = outcome.time if is_down is False else np.where(is_down, NOT_YET, outcome.time)

    def _in_use(self, slot: OpenSlot, frame: int, is_down: Trials | bool) -> Trials | bool:
        in_use = slot.in_use(frame) & slot.has_part(self.name, frame)
        return in_use if is_down is False else in_use & np.logical_not(is_down)

    def _outcome(self, frame: int, decided: Decided, heard_until: Times) -> Outcome:
        books, crc = self.scene.books, self.scene.scheme.crc
        is_dropped = books.drops.values[frame - 1, 0] if 0 < frame <= books.frames else None
        if is_dropped is None or not (is_dropped or books.last_on_air.values[frame - 1, 0]):
            raise ProtocolError(f"{self.name} decided frame {frame}, which nobody has sent")
        if isinstance(decided, Dated) and (longest := decided.slots_ago.max()):
            heard_until = np.array(self._slot_ends[-1 - longest :])[-1 - decided.slots_ago]
        time = heard_until + self.scene.timing.decoding_time(decided.iterations)
        errors = errors_in(self.name, decided.bits, self.true_bits(frame), crc)
        passed = crc.passes(decided.bits) if crc.bits else None
        final = self.scene.scheme.setting.number_at(frame, self.name)
        return Outcome(self.name, final or frame, final > 0, heard_until, time, errors, decided.iterations, passed)

    def _deliver(self, slot: OpenSlot, outcome: Outcome, decided: Decided) -> None:
        """Where an earlier try was delivered, this one does not count."""
        books, trace, frame = self.scene.books, self.scene.trace, outcome.frame
        is_open = books.delivery.values[frame - 1] == NEVER
        if not is_open.all():
            if not (is_open.any() or slot.turn.times):
                raise ProtocolError(f"the destination must decide each frame once, but decides frame {frame} again")
            outcome = outcome._replace(is_made=outcome.is_made & is_open)
        if isinstance(decided, Tentative):
            trace.attempts.append(failed := outcome._replace(is_made=outcome.is_made & ~decided.holds))
            books.wrong_checks.enter(0, ALL, 1, failed.is_made)
            outcome = outcome._replace(is_made=outcome.is_made & decided.holds)
        books.delivered(frame, ALL, outcome.time, outcome.bit_errors, outcome.is_made)
        if outcome.is_made is True or np.any(outcome.is_made):
            trace.conclude(outcome)
