"""One run of a scheme, for a batch of independent trials."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import simpy

from nodes.air.medium import Loss, Medium
from nodes.air.sampling import Sampler
from nodes.books.books import Counter
from nodes.books.summary import Books
from nodes.books.trace import Outcome, Trace
from nodes.lockstep.engine import run_in_lockstep
from nodes.lockstep.world import World
from nodes.scheduled.clock import SlotClock
from nodes.scheduled.node import Node
from nodes.scheduled.radio import Radio
from nodes.timing import Timing
from nodes.traffic import Moments, Traffic, timetable
from phy.arrays import Bits
from phy.channel.fading import Fading
from phy.channel.impairments import Impairments
from phy.randomness import stream
from protocols.contracts.protocol import Protocol
from protocols.contracts.schedules import Schedule, check_schedule, depends_on_outcomes, with_guards
from protocols.contracts.scheme import Scheme
from protocols.errors import ProtocolError, ScriptError
from protocols.keys.kinds import Parameters
from topologies.network import Network, relays_of

_FRAMES_FOR_A_PACE = 12


@dataclass(frozen=True)
class Timeline:
    scheme: Scheme[Parameters]
    frames: int
    """Of each flow."""
    network: Network
    fading: Fading
    snr_db: float
    impairments: Impairments = field(default_factory=Impairments)
    timing: Timing = field(default_factory=Timing)
    traffic: Traffic | None = None
    warm_up: int = 0
    """The first frames of each flow, which the books leave out."""
    loses_nothing: bool = False
    """A rehearsal of a protocol that reacts, to learn what it spends. No count may come from it."""
    losses: Collection[Loss] = ()
    """For protocol tests. Each must come to pass."""
    lost_messages: Collection[Loss] = ()

    def run(
        self,
        batch: int = 0,
        trials: int = 1,
        on_outcome: Callable[[Outcome], None] | None = None,
        traced: int | None = 0,
        sampler: Sampler | None = None,
    ) -> Trace:
        """The same seed, batch and number of trials give the same trace.

        Trials that react go their own ways, and only the `traced` one has its events recorded.
        """
        scheme, named_stream = self.scheme, partial(stream, self.scheme.setting.seed, batch)

        def message(frame: int) -> Bits:
            # Drawn again whenever it is needed, so that memory does not grow with the number of frames.
            return scheme.message(named_stream("message", frame), trials)

        links = self.network, self.fading, 10 ** (self.snr_db / 10)
        medium = Medium(*links, trials, named_stream, self.impairments, self.losses, scheme.has_waveforms, sampler)
        flows = len(scheme.setting.flows)
        counter = Counter(relays_of(self.network), flows, self.all_frames, trials, self.warm_up * flows)
        trace, arrivals = Trace(counter, message, on_outcome, scheme.crc), self._arrivals(named_stream, trials)
        if protocol := self.reacting:
            of_traffic = arrivals, self.traffic.queue if self.traffic else None
            of_script = self.lost_messages, self.loses_nothing
            run_in_lockstep(protocol, World(scheme, medium, self.timing, trace, batch, traced, *of_traffic, *of_script))
        else:
            self._follow_the_schedule(medium, trace, arrivals)
        # A planned slot on request may rightly have been left out.
        if unmet := [loss for loss in self.losses if not (medium.has_met(loss) or (self.planned and len(loss) == 3))]:
            raise ScriptError(f"lose: the timeline has no (sender, listener, frame, try) = {min(unmet, key=str)}")
        counter.close(scheme.message_bits if scheme.has_waveforms else 1)
        return trace

    def books(self, trace: Trace) -> Books:
        uncharged = self._uncharged_time * (self.frames - self.warm_up) // self.frames
        return Books(trace.counter, uncharged, self._planned_start)

    @cached_property
    def missing_time(self) -> float:
        """How much longer its frames would take in the long run. A last pause adds, and a pipeline takes away."""
        if self.warm_up:
            return 0
        few = min(self.frames, _FRAMES_FOR_A_PACE)
        once, twice = self._planned_time(few), self._planned_time(2 * few)
        if once is None or twice is None or twice <= once:
            return self.timing.pause(reacts=bool(self.reacting))
        return twice - 2 * once

    @cached_property
    def reacting(self) -> Protocol | None:
        return self.scheme.reacting(is_on_time=self.timing.is_on_time)

    @property
    def all_frames(self) -> int:
        return self.frames * len(self.scheme.setting.flows)

    @property
    def fadings(self) -> set[Fading]:
        return {link.get("fading", self.fading) for *_, link in self.network.edges(data=True)}

    @property
    def has_lasting_channel(self) -> bool:
        return bool(self.impairments.shadowing_db) or any(fading.doppler is not None for fading in self.fadings)

    @cached_property
    def _uncharged_time(self) -> int:
        """What the scheme leaves out of its throughput."""
        return self.planned[-1].end - self.scheme.charged(self.frames)[0] if self.planned else 0

    @cached_property
    def _planned_start(self) -> int | None:
        return self._planned_time(self.warm_up) if self.warm_up else None

    def _planned_time(self, frames: int) -> int | None:
        """Of a timeline with so many frames. None if chance decides it, or if the protocol cannot serve that number."""
        if self.reacting or self.traffic or depends_on_outcomes(self.planned):
            return None
        try:
            schedule = replace(self, frames=frames, warm_up=0).planned
        except (ProtocolError, ValueError):
            return None
        return with_guards(schedule, self.timing.guard)[-1].end if schedule else None

    @cached_property
    def planned(self) -> Schedule:
        if schedule := self.scheme.schedule(self.frames):
            check_schedule(schedule, self.network, self.all_frames)
        return schedule

    def _arrivals(self, named_stream: Callable[..., np.random.Generator], trials: int) -> Moments | None:
        if not (traffic := self.traffic):
            return None
        scheme: Any = self.scheme
        by_flow = [
            traffic.times(
                named_stream("arrivals", *flow[:2]),
                self.frames,
                trials,
                self.planned[0].end if self.planned else scheme.transceiver.periods(flow.source),
            )
            for flow in scheme.setting.flows
        ]
        return np.stack(by_flow, axis=1).reshape(-1, trials)

    def _follow_the_schedule(self, medium: Medium, trace: Trace, arrivals: Moments | None) -> None:
        env, counter, schedule = simpy.Environment(), trace.counter, with_guards(self.planned, self.timing.guard)
        if medium.trials > 1 and depends_on_outcomes(schedule):
            raise ValueError("a schedule with slots on request takes one trial at a time")
        if self.traffic and arrivals is not None:
            schedule, times, counter.dropped = timetable(self.planned, arrivals, self.traffic.queue, self.timing.guard)
            trace.times, counter.born = {slot.start: own for slot, own in zip(schedule, times, strict=True)}, arrivals
            counter.is_sent = ~counter.dropped
        clock, taking_part = SlotClock(env, slots=trace.slots), {node for slot in schedule for node in slot.nodes}
        radios = [Radio(env, name, medium, trace) for name in self.network if name in taking_part]
        for radio in radios:
            node = self._node(radio, clock, lambda n: trace.crc.appended(trace.true_bits(n)))
            env.process(node.live())
        env.process(clock.run(schedule))
        env.run()
        if type(self.scheme).charged is Scheme.charged:
            trace.warnings |= dict.fromkeys(doubt for radio in radios for doubt in radio.doubts())
        # A frame that went missing would pass for one without errors.
        decided = sorted(outcome.frame for outcome in trace.outcomes if outcome.is_final)
        if decided != list(range(1, self.all_frames + 1)):
            raise ProtocolError(
                f"the destination must decide each of {self.all_frames} frames once, not {decided[:20]}"
            )
        counter.duration[:] = 0 if trace.times else trace.slots[-1].end
        for slot, own in zip(schedule, trace.times.values(), strict=False):
            is_used = np.logical_or.reduce(list(own.in_use.values()))
            counter.duration = np.where(is_used, own.start + slot.end - slot.start, counter.duration)

    def _node(self, radio: Radio, clock: SlotClock, message: Callable[[int], Bits]) -> Node:
        scheme, name, flows = self.scheme, radio.node, self.scheme.setting.flows
        role, genie = self.network.nodes[name]["role"], message if scheme.genies else None
        relay = scheme.relay(name, genie) if role == "relay" or len(flows) > 1 else None
        if role == "cooperator":
            relay = scheme.cooperator(name, lambda frame: message(frame)[:, scheme.own_part(name)], genie)
        source = scheme.source_at(name) if any(flow.source == name for flow in flows) else None
        destination = scheme.destination() if any(flow.destination == name for flow in flows) else None
        is_told = genie is not None and destination is None
        return Node(radio, clock, self.timing, scheme.setting.flow_of, message, source, relay, destination, is_told)
