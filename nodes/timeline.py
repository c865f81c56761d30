"""One run of a scheme, for a batch of independent trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nodes.air.geometry import Geometry
from nodes.air.lone import may_be_quick
from nodes.air.medium import Medium
from nodes.air.propagation import Propagation
from nodes.air.sampling import Sampler
from nodes.air.shaping import links_in
from nodes.air.sizes import trials_that_fit
from nodes.air.streams import Streams
from nodes.books.books import Books, Extent
from nodes.books.measures import Values, values_in
from nodes.books.summary import Summary
from nodes.books.trace import Outcome, Trace
from nodes.hardware import Hardware
from nodes.lockstep.engine import Episode, episode_of, run_in_lockstep
from nodes.lockstep.world import World
from nodes.scene import Gauges, Scene
from nodes.scheduled.engine import follow_the_schedule
from nodes.script import Script
from nodes.timing import Timing
from nodes.traffic import Traffic
from phy.arrays import Integers, Reals
from phy.modem.framing import Framing, Layout, layout_of
from protocols.contracts.gauge import OF_SECRECY
from protocols.contracts.policy import Policy
from protocols.contracts.protocol import Protocol
from protocols.contracts.schedules import Schedule, check_schedule, depends_on_outcomes, with_guards
from protocols.contracts.scheme import Scheme
from protocols.errors import ProtocolError
from protocols.keys.kinds import Parameters
from topologies.network import Network

_FRAMES_FOR_A_PACE = 12
_FEW_ANTENNAS = 8


@dataclass(frozen=True)
class Timeline:
    scheme: Scheme[Parameters]
    frames: int
    """Of each flow."""
    propagation: Propagation
    timing: Timing = field(default_factory=Timing)
    traffic: Traffic | None = None
    warm_up: int = 0
    """The first frames of each flow, which the books leave out."""
    measures: tuple[str, ...] = ()
    """The built-in ones that the books keep."""
    hardware: Hardware = field(default_factory=Hardware)
    policy: type[Policy] | None = None
    loses_nothing: bool = False
    """A rehearsal of a protocol that reacts, to learn what it spends. No count may come from it."""
    script: Callable[[], Script] = Script
    """For protocol tests."""
    uses_plain_numbers: bool = True
    """Where those can do the work of an array call. It changes no result."""

    def run(
        self,
        batch: int | str = 0,
        trials: int = 1,
        on_outcome: Callable[[Outcome], None] | None = None,
        traced: int | None = 0,
        sampler: Sampler | None = None,
    ) -> Books:
        """The same seed, batch and number of trials give the same books.

        Trials that react go their own ways, and only the `traced` one has its events recorded.
        """
        scene = self._scene(self._streams(batch, trials), Trace(on_outcome), sampler)
        if protocol := self.reacting:
            run_in_lockstep(protocol, self._world(scene, traced))
        else:
            follow_the_schedule(self.planned, self.layouts, scene)
        scene.script.check(is_planned=bool(self.planned))
        return scene.books

    def episode(self, batch: int | str) -> Episode:
        """One trial of a protocol that reacts, in which the caller answers each choice."""
        assert self.reacting
        scene = self._scene(self._streams(batch, 1), Trace(), None)
        return episode_of(self.reacting, self._world(scene, None, has_an_agent=True))

    def _scene(self, streams: Streams, trace: Trace, sampler: Sampler | None) -> Scene:
        scheme, flows = self.scheme, len(self.scheme.setting.flows)
        frame_bits = scheme.message_bits if self.has_bits else 1
        extent = Extent(flows, self.all_frames, self.warm_up * flows, streams.trials, frame_bits)
        books = Books(self.network, extent, trace, self.measures, self.hardware)
        books.arrivals = self._arrivals(streams)
        medium = Medium(links_in(self.propagation, streams, sampler, is_sampled=self.has_bits), books)
        queue = self.traffic.queue if self.traffic else None
        return Scene(scheme, medium, books, self.timing, self.script(), queue, self.gauges, self.hardware)

    def _world(self, scene: Scene, traced: int | None, *, has_an_agent: bool = False) -> World:
        is_plain = self.uses_plain_numbers and not (scene.medium.links.sampler or scene.script.signals)
        is_exact = not (self.propagation.impairments.estimation_error or self.propagation.framing)
        return World(
            **vars(scene),
            traced=traced,
            loses_nothing=self.loses_nothing,
            decodes_singly=is_plain and self.may_decode_singly and not self.loses_nothing,
            measures_singly=is_plain and is_exact and self.timing.control.measurement_correlation == 1,
            policy=self.policy,
            has_an_agent=has_an_agent,
        )

    @property
    def may_decode_singly(self) -> bool:
        """Whether the ideal code's decodings can do without array calls, on links that have one fade at a time."""
        impairments = self.propagation.impairments
        is_impaired = impairments.estimation_error or impairments.evm or self.propagation.framing
        return bool(self.reacting and self.scheme.transceiver.lone_receiver and not is_impaired)

    @property
    def has_quick_links(self) -> bool:
        """Whether the fades of such decodings need none either."""
        network = self.network
        has_single_antennas = all(count == 1 for _, count in network.nodes(data="antennas"))
        is_plain = has_single_antennas and not (self.propagation.interferers or network.graph.get("moves"))
        are_quick = all(fading.is_slow and may_be_quick(fading) for fading in self.propagation.fadings)
        return self.may_decode_singly and is_plain and are_quick

    def summary(self, books: Books) -> Summary:
        uncharged = self._uncharged_time * (self.frames - self.warm_up) // self.frames
        return Summary(books, uncharged, self._planned_start)

    def values(self, books: Books, weights: Reals | None = None) -> dict[str, Values]:
        """Of its measures, by name."""
        return values_in(books, getattr(self.scheme.parameters, "secrecy_rate", None) or 0.0, weights)

    def network_in(self, batch: int | str, trials: int, trial: int) -> Network:
        """With that trial's own relays, if they are placed at random."""
        return Geometry(self.network, self._streams(batch, trials)).network_in(trial)

    @property
    def network(self) -> Network:
        return self.propagation.network

    @property
    def snr_db(self) -> float:
        return self.propagation.snr_db

    @property
    def has_bits(self) -> bool:
        """The ideal code's frames are only right or wrong, and its signals need no samples."""
        return self.scheme.has_waveforms

    @property
    def all_frames(self) -> int:
        return self.frames * len(self.scheme.setting.flows)

    @cached_property
    def gauges(self) -> Gauges | None:
        """Raises ValueError if the scheme has none for its measures."""
        if not self.measures:
            return None
        eavesdroppers = self.propagation.eavesdroppers if OF_SECRECY.intersection(self.measures) else ()
        return Gauges(self.scheme.gauge(is_eavesdropper=False), self.scheme.gauge(is_eavesdropper=True), eavesdroppers)

    @property
    def overhearing(self) -> Sequence[str]:
        """The eavesdroppers, if a measure needs them."""
        return self.gauges.eavesdroppers if self.gauges else ()

    @cached_property
    def reacting(self) -> Protocol | None:
        return self.scheme.reacting(is_on_time=self.timing.is_on_time)

    @cached_property
    def has_feedback(self) -> bool:
        """Whether what is sent depends on what has arrived, so that trials go their own ways."""
        return bool(self.reacting) or depends_on_outcomes(self.planned)

    @property
    def is_one_exchange(self) -> bool:
        """One frame, on fades or among relays that last for the timeline. Such a study has no long run."""
        is_held = all(own.lasts and own.is_slow for own in self.propagation.fadings) or "scatter" in self.network.graph
        return is_held and self.frames == 1 and not self.traffic

    @cached_property
    def planned(self) -> Schedule:
        """Its slots last as long as they are on the air."""
        return self.scheme.on_the_air(self._schedule)

    @cached_property
    def layouts(self) -> list[Layout | None]:
        """Of the planned slots."""
        return self.scheme.layouts(self._schedule)

    @cached_property
    def longest_layout(self) -> Layout:
        """Of a frame's usual waveforms, even where nothing shapes them."""
        scheme = self.scheme
        waveforms = [
            ([sent.sender for sent in slot.transmissions], slot.end - slot.start) for slot in scheme.schedule(1)
        ]
        waveforms = waveforms or [([node], scheme.transceiver.periods(node)) for node in scheme.setting.senders]
        layouts = (scheme.layout(*each) or layout_of(Framing(), each[1], 1, 1) for each in waveforms)
        return max(layouts, key=lambda layout: layout.airtime)

    @cached_property
    def has_large_channels(self) -> bool:
        """Whether they can take more memory than the samples do."""
        return bool(self.propagation.framing) or self.has_large_arrays

    @property
    def has_large_arrays(self) -> bool:
        return any(count > _FEW_ANTENNAS for _, count in self.network.nodes(data="antennas"))

    def fitting(self, trials: int) -> int:
        """As many of these as fit into memory with their channels."""
        return min(trials, self._fitting) if self.has_large_channels else trials

    @cached_property
    def _fitting(self) -> int:
        return trials_that_fit(self.propagation, self.longest_layout)

    @cached_property
    def _schedule(self) -> Schedule:
        if schedule := self.scheme.schedule(self.frames):
            check_schedule(schedule, self.network, self.all_frames)
        return schedule

    @cached_property
    def missing_time(self) -> float:
        """How much longer its frames would take in the long run. A last pause adds, and a pipeline takes away."""
        if self.warm_up:
            return 0
        few = min(self.frames, _FRAMES_FOR_A_PACE)
        once, twice = self._planned_time(few), self._planned_time(2 * few)
        if once is None or twice is None or twice <= once:
            return self.timing.pause(reacts=self.has_feedback)
        return twice - 2 * once

    def _streams(self, batch: int | str, trials: int) -> Streams:
        return Streams(self.scheme.setting.seed, batch, trials)

    @cached_property
    def _uncharged_time(self) -> int:
        """What the scheme leaves out of its throughput."""
        return self.planned[-1].end - self.scheme.charged(self.frames)[0] if self.planned else 0

    @cached_property
    def _planned_start(self) -> int | None:
        return self._planned_time(self.warm_up) if self.warm_up else None

    def _planned_time(self, frames: int) -> int | None:
        """Of a timeline with so many frames. None if chance decides it, or if the protocol cannot serve that number."""
        if self.has_feedback or self.traffic:
            return None
        try:
            schedule = replace(self, frames=frames, warm_up=0).planned
        except (ProtocolError, ValueError):
            return None
        return with_guards(schedule, self.timing.guard)[-1].end if schedule else None

    def _arrivals(self, streams: Streams) -> Integers | None:
        """(frames, trials)"""
        if not self.traffic:
            return None
        by_flow: list[Integers] = []
        for place, flow in enumerate(self.scheme.setting.flows):
            if (first := self.scheme.setting.numbers_of(place + 1)[0] - 1) < place:
                by_flow.append(by_flow[first])
                continue
            periods = self.planned[0].end if self.planned else self.scheme.frame_airtime(flow.source)
            generator = streams.generator("arrivals", flow.source, flow.destination)
            by_flow.append(self.traffic.times(generator, self.frames, streams.trials, periods))
        return np.stack(by_flow, axis=1).reshape(-1, streams.trials)
