"""A node senses the carrier in one trial: it adds up the powers that arrive."""

from functools import cached_property

import numpy as np
import simpy

from nodes.air.lone import LoneLink
from nodes.books.trace import Event
from nodes.lockstep.clock import Wait
from nodes.lockstep.payloads import Transmission
from nodes.lockstep.rendering import Renderer
from nodes.lockstep.transmitter import Transmitter
from nodes.lockstep.world import FOR_EVER
from nodes.lockstep.yields import check_caller, check_no_yield

_FADED_ANEW = (
    "a node senses an interferer, but under channel.coherence = frame each transmission meets a new fade of it, and not"
    ' the one that was sensed. For fades that last, set channel.coherence to timeline, or to a time such as "2 ms"'
)


class Sensor(Transmitter):
    """It senses a signal from its second period on. So nodes that start together miss each other, in any order."""

    __slots__ = ("_changes_at",)
    latest_deferral: Wait | None = None
    _changes_at: int
    """When what it last sensed can change, even if no transmission ends."""

    def is_busy(self) -> bool:
        check_no_yield("is_busy")
        self._check_it_can_sense()
        is_busy = self._senses_power()
        if is_busy and self.env.is_traced:
            self._world.trace.record(Event(self.name, "busy", 0, int(self.env.now), int(self.env.now)))
        return is_busy

    def quiet(self) -> simpy.Event:
        check_caller("quiet")
        self._check_it_can_sense()
        if not self._senses_power():
            return self.env.at_once()
        wait, since = self.env.new_wait(), int(self.env.now)
        if self.env.is_traced:
            wait.when_given_up(lambda: self._trace_the_wait(since))
        self._watch(wait, since)
        self.latest_deferral = wait
        return wait

    def _watch(self, wait: Wait, since: int) -> None:
        """Until the end of a transmission, or until a fade changes."""
        has_looked = False

        def look(_: object = None) -> None:
            nonlocal has_looked
            if has_looked or not wait.is_open:
                return
            has_looked = True
            if self._senses_power():
                self._watch(wait, since)
                return
            self.env.succeed_after(wait, None)
            if self.env.is_traced:
                self._trace_the_wait(since)

        self.env.on_silence.append(look)
        if self._changes_at < FOR_EVER:
            self.env.after(self._changes_at - self.env.now, look)

    def _trace_the_wait(self, since: int) -> None:
        if since < self.env.now:
            self._world.trace.record(Event(self.name, "defer", 0, since, int(self.env.now)))

    def _check_it_can_sense(self) -> None:
        if self.env.now < self._sending_until:
            self._check_not_sending("sensing")
        if self.env.now < self._asleep_until:
            self._check_awake("senses")

    def _senses_power(self) -> bool:
        world, now = self._world, int(self.env.now)
        self._changes_at = FOR_EVER
        if self._asleep_from < now < self._asleep_until:  # It cannot tell that the air is quiet.
            self._changes_at = self._asleep_until
            return True
        if self._is_half_duplex and now < self._sending_until:
            return True
        if world.script.busy and (until := world.script.busy_until(self.name, now)):
            self._changes_at = until
            return True
        if world.timing.down and self._is_down(now, now + 1):
            return False
        power = self._power_of_signals(now) if now < self.env.busy_until else 0.0
        if world.has_interferers:
            power += self._power_of_interferers(now)
        return power > world.hardware.sense_threshold

    def _power_of_signals(self, now: int) -> float:
        links, total = self._world.lone_links, 0.0
        for sent in self.env.air:
            if sent.start < now < sent.end and sent.is_sent and (link := links[sent.sender, self.name]):
                if sent.bearing:
                    total += self._shaped_power(sent)
                else:
                    total += sum(sent.powers) * self._arriving(link, now, sent.start, sent.periods)
        return total and total * (1 + self._world.medium.links.propagation.impairments.evm**2)

    def _shaped_power(self, sent: Transmission) -> float:
        """That of the beam that is really sent."""
        if sent not in self._sensed:
            for over in [each for each in self._sensed if each.is_over]:
                del self._sensed[over]
            self._sensed[sent] = Renderer(self._world, np.array([self.env.index])).arriving_power(sent, self.name)
        return self._sensed[sent]

    @cached_property
    def _sensed(self) -> dict[Transmission, float]:
        return {}

    def _power_of_interferers(self, now: int) -> float:
        """One whose fades belong to transmissions is sensed as if it sent frames back to back."""
        total, periods = 0.0, self._world.periods(self._world.flows[0].source)
        start = now - now % periods
        for link, changes in self._interferers:
            total += self._arriving(link, now, start, periods)
            if changes:
                self._changes_at = min(self._changes_at, start + periods)
        return total

    def _arriving(self, link: LoneLink, now: int, start: int, periods: int) -> float:
        """A fade that keeps to the clock counts as it is now. Faster ones are averaged, as a detector does."""
        if not link.coherence:
            return link.mean_power(self.env.index, start, periods)
        self._changes_at = min(self._changes_at, now - now % link.coherence + link.coherence)
        return link.mean_power(self.env.index, now, 1)

    @cached_property
    def _interferers(self) -> list[tuple[LoneLink, bool]]:
        """With whether each one's power is new for each frame."""
        propagation, found = self._world.medium.links.propagation, []
        for node in propagation.interferers_at(self.name):
            link, fading = self._world.lone_links[node, self.name], propagation.fading_of(node, self.name)
            assert link
            if fading.is_new_for_each_frame:
                self._world.trace.warn(_FADED_ANEW)
            moves = "gain_at" in propagation.network.edges[node, self.name]
            found.append((link, moves or (fading.fades and not fading.lasts)))
        return found
