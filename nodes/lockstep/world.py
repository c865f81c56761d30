"""What all the trials of a batch share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

from nodes.air.course import Course
from nodes.air.lone import LoneLinks
from nodes.lockstep.forwarding import Forwarding
from nodes.lockstep.payloads import Address, Signal, Transmission
from nodes.scene import Scene
from protocols.contracts.gauge import Gauge
from protocols.contracts.policy import Policy
from protocols.contracts.protocol import Job
from protocols.contracts.setting import Setting
from protocols.errors import ProtocolError
from protocols.keys.times import periods_in
from topologies.network import participants_of
from topologies.surfaces import best_gain

FOR_EVER = 2**62
"""Later than any time of a story."""


@dataclass
class World(Scene):
    traced: int | None
    loses_nothing: bool
    decodes_singly: bool
    measures_singly: bool
    """Whether what plain numbers can settle needs no array call."""
    policy: type[Policy] | None
    has_an_agent: bool
    """If so, the batch stops at each choice, and is told the action."""

    def __post_init__(self) -> None:
        """These are plain attributes, because stories read them for each frame."""
        network, scheme, setting = self.network, self.scheme, self.scheme.setting
        nodes, routed = dict.fromkeys(participants_of(network)), zip(setting.flows, scheme.routes, strict=True)
        self.link = scheme.transceiver
        self.neighbours = {a: {b: None for b in network[a] if b != a and b in nodes} for a in nodes}
        """Those that each node can send to. They are in order, so that nothing depends on hashes."""
        self.full_duplex = {node for node, is_one in network.nodes(data="is_full_duplex") if is_one}
        self.flows = tuple(flow._replace(route=route or flow.route) for flow, route in routed)
        """With the routes that the protocol has chosen."""
        self.has_multicast, self.addresses = bool(setting.multicast), _Addresses(setting)
        self.is_mesh = setting.protocol.is_mesh
        self.forwarding = Forwarding(setting, self.flows) if len(self.flows) > 1 and not self.is_mesh else None
        self.has_interferers = bool(self.medium.links.propagation.interferers)
        self.lone_links = LoneLinks(self.medium.links)
        self.detectors = [getattr(scheme.parameters, key) for key in ("relay_detector", "detector")]
        """That of a relay, and that of a frame's destination."""
        self.single_decoding_time = self.timing.decoding_time(1)
        self.measurable: dict[tuple[tuple[str, str], ...], list[tuple[str, str]]] = {}
        """The groups of links that have passed the checks of `measure`."""
        self.is_shaped, self.has_surfaces = bool(setting.framing), bool(self.medium.links.propagation.surfaces)
        self._waveform_periods: dict[str, int] = {}
        self._periods: dict[str, int] = {}

    @cached_property
    def helpers(self) -> tuple[str, ...]:
        flows = self.scheme.setting.flows
        return tuple(Job(1, flows, self.scheme.setting.network, self.periods).relays(flows[0]))

    def periods(self, node: str) -> int:
        """The airtime of its usual signal."""
        periods = self._periods.get(node)
        if periods is None:
            periods = self._periods[node] = self.scheme.airtime(node, self.waveform_periods(node))
        return periods

    def waveform_periods(self, node: str) -> int:
        periods = self._waveform_periods.get(node)
        if periods is None:
            periods = self._waveform_periods[node] = self.link.periods(node)
        return periods

    def measured_course(self, sender: str, listener: str) -> Course | None:
        """That of a frame for this listener. An eavesdropper gets what is left of one for the destination."""
        if not self.is_shaped:
            return None
        like = sender if sender in self.neighbours else self.flows[0].source
        layout = self.scheme.layout([like], self.waveform_periods(like))
        listeners = [listener] if listener in self.neighbours else self.by_preference(like, 1, self.neighbours[like])
        return self.medium.links.propagation.course_to(sender, dict.fromkeys(listeners, True), layout)

    def by_preference(self, sender: str, frame: int, listeners: Collection[str]) -> list[str]:
        """For a transmission that names none first: its frame's destination, and then the strongest links."""
        destination = self.scheme.setting.flow_of(frame).destination
        in_order = (node for node in self.neighbours[sender] if node in listeners)
        return sorted(in_order, key=lambda node: (node != destination, -best_gain(self.network, sender, node)))

    def measured_periods(self, sender: str) -> int:
        """An interferer sends no frames, so it is measured for as long as the source's lasts."""
        return self.periods(sender if sender in self.neighbours else self.flows[0].source)

    def address_of(self, frame: int, node: str) -> Address:
        return self.addresses[node][(frame - 1) % len(self.flows)]

    def numbers_in(self, sent: Transmission) -> Sequence[int]:
        """Those under which its frames count, which for a multicast frame are several."""
        if not self.has_multicast:
            return sent.frames
        return [number for frame in sent.frames for number in self.scheme.setting.numbers_of(frame)]

    def whole_periods(self, time: object) -> int:
        """Text with a unit is rounded up."""
        if type(time) is int and 0 <= time < FOR_EVER:
            return time
        if isinstance(time, str):
            if (periods := periods_in(time, self.medium.links.propagation.symbol_rate)) is None:
                raise ProtocolError(f'{time!r:.60} is no time; give whole symbol periods, or text such as "2.5 ms"')
            return periods
        if not (isinstance(time, Real) and 0 <= float(time) < FOR_EVER and time == int(float(time))):
            raise ProtocolError(f"time counts whole symbol periods from 0, and {time!r} is none; round it")
        return int(float(time))

    def gauge_for(self, signal: Signal, *, is_eavesdropper: bool) -> Gauge:
        assert self.gauges
        if mode := signal._link.mode:
            return self.scheme.gauge(is_eavesdropper=is_eavesdropper, mode=mode)
        return self.gauges.of_eavesdroppers if is_eavesdropper else self.gauges.of_destinations


class _Addresses(dict[str, list[Address]]):
    """By the node that has a frame, and then by the place of its flow."""

    def __init__(self, setting: Setting) -> None:
        flows = setting.flows
        self._of_flows = [
            Address(*flow[:2], tuple(flows[n - 1].destination for n in setting.numbers_of(number)))
            for number, flow in enumerate(flows, start=1)
        ]

    def __missing__(self, node: str) -> list[Address]:
        self[node] = [each.at(node) for each in self._of_flows]
        return self[node]
