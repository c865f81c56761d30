"""One run of a schedule, for a batch of independent trials."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property, partial

import simpy

from nodes.access import SlotClock
from nodes.medium import Loss, Medium
from nodes.processes import Node
from nodes.radio import Radio
from nodes.timing import Timing
from nodes.trace import Outcome, Trace
from phy.arrays import Bits
from phy.channel.fading import Fading
from phy.channel.impairments import Impairments
from phy.randomness import stream
from protocols.errors import ProtocolError
from protocols.parameters import Parameters
from protocols.schedules import Schedule, check_schedule, depends_on_outcomes, with_guards
from protocols.scheme import Scheme
from topologies.network import Network


@dataclass(frozen=True)
class Timeline:
    scheme: Scheme[Parameters]
    frames: int
    network: Network
    fading: Fading
    snr_db: float
    impairments: Impairments = field(default_factory=Impairments)
    timing: Timing = field(default_factory=Timing)
    losses: Collection[Loss] = ()

    def run(self, batch: int = 0, trials: int = 1, on_outcome: Callable[[Outcome], None] | None = None) -> Trace:
        """The same seed, batch and number of trials give the same trace."""
        scheme, env = self.scheme, simpy.Environment()
        if trials > 1 and depends_on_outcomes(self._schedule):
            raise ValueError("a schedule with slots on request takes one trial at a time")
        named_stream, clock = partial(stream, scheme.setting.seed, batch), SlotClock(env)

        def message(frame: int) -> Bits:
            # Drawn again whenever it is needed, so that memory does not grow with the number of frames.
            return scheme.message(named_stream("message", frame), trials)

        snr = 10 ** (self.snr_db / 10)
        medium = Medium(
            self.network, self.fading, snr, trials, named_stream, self.impairments, self.losses, scheme.has_waveforms
        )
        trace = Trace(message, on_outcome, scheme.crc, clock.slots)
        for name in self.network:
            node = self._node(Radio(env, name, medium, trace), clock, lambda frame: scheme.crc.appended(message(frame)))
            env.process(node.live())
        env.process(clock.run(self._schedule))
        env.run()

        # A frame that went missing would pass for one without errors.
        decided = sorted(outcome.frame for outcome in trace.outcomes if self.is_final(outcome))
        if decided != list(range(1, self.all_frames + 1)):
            raise ProtocolError(
                f"the destination must decide each of {self.all_frames} frames once, not {decided[:20]}"
            )
        return trace

    @property
    def all_frames(self) -> int:
        """Of all flows."""
        return self.frames * len(self.scheme.setting.flows)

    def is_final(self, outcome: Outcome) -> bool:
        return outcome.node == self.scheme.setting.flow_of(outcome.frame).destination

    def charged_time(self, trace: Trace) -> int:
        """What the throughput counts: the scheme's own time, with the guards, and without the slots left out."""
        return trace.slots[-1].end - self._uncharged_time

    @cached_property
    def _uncharged_time(self) -> int:
        return self.scheme.schedule(self.frames)[-1].end - self.scheme.charged(self.frames)[0]

    @cached_property
    def _schedule(self) -> Schedule:
        schedule = self.scheme.schedule(self.frames)
        check_schedule(schedule, self.network, self.all_frames)
        return with_guards(schedule, self.timing.guard)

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
