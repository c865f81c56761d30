"""Whether a scenario's keys, each valid alone, make sense together."""

import re

from nodes.scheduled.timetable import check_waiting
from nodes.timeline import Timeline
from protocols.assembly.assembled import fixed_frame_bits
from protocols.catalogue import SCHEMES, is_single_code
from protocols.channels.trace import Trace
from protocols.contracts.gauge import OF_SECRECY
from protocols.contracts.schedules import check_schedule
from protocols.contracts.use import Use
from protocols.errors import ProtocolError
from sim.scenario.building.channel_doubts import links_in_use
from sim.scenario.building.groups import Timelines
from sim.scenario.building.parts import longest_slot, rule_of, scheme_of
from sim.scenario.building.shaping import check_shaping
from sim.scenario.building.timelines import timelines_of, use_of
from sim.scenario.keys.root import ScenarioKeys
from topologies.network import SOURCE, Flow

MAX_SLOT_SAMPLES = 100_000_000
MAX_TRANSMISSIONS = 2_000_000
MAX_NODE_FRAMES = 20_000_000


def check_and_complete(scenario: ScenarioKeys) -> None:
    """Raises `ValueError`. Where the code has a length of its own, that becomes `frame_bits`."""
    if scenario.budget and (scenario.snr_db, scenario.ebn0_db) != (None, None):
        raise ValueError("snr_db, ebn0_db: the budget gives the SNR; set budget.power_dbm in their place")
    if not scenario.budget and (scenario.snr_db is None) == (scenario.ebn0_db is None):
        raise ValueError("snr_db, ebn0_db: give exactly one of the two, or a budget")
    if scenario.warm_up >= scenario.frames:
        raise ValueError(
            f"warm_up: its {scenario.warm_up:,} frames are the first of a timeline's {scenario.frames:,}, which leaves"
            " none to count; raise frames"
        )
    _check_the_parts(scenario)
    fixed_bits = fixed_frame_bits(scenario.scheme, scenario.protocol, rule_of(scenario))
    vars(scenario)["frame_bits"] = fixed_bits or scenario.frame_bits
    _check_the_size(scenario)
    timelines = timelines_of(scenario)
    timeline = timelines.example
    scheme, network, use = timeline.scheme, timeline.network, use_of(scenario, timeline)
    _check_the_channels(scenario, timeline)
    _check_the_traces(timeline, use)
    if not scenario.protocol.reacts:
        check_schedule(scheme.schedule(1), network, len(scheme.setting.flows))
    if timelines.are_random:
        _check_random_relays(timelines)
    scheme.check(use)
    check_shaping(scenario, timeline, use)
    _check_the_measures(timeline)
    if scenario.traffic.as_traffic() and not use.reacts:
        _check_it_can_wait(scenario, use)
    longest = longest_slot(scheme) if timeline.has_bits else 0
    if (samples := longest * max(count for _, count in network.nodes(data="antennas"))) > MAX_SLOT_SAMPLES:
        raise ValueError(f"frame_bits: a slot would hold {samples:,} samples; the limit is {MAX_SLOT_SAMPLES:,}")


def _check_the_channels(scenario: ScenarioKeys, timeline: Timeline) -> None:
    setting, propagation = timeline.scheme.setting, timeline.propagation
    senders = setting.senders if scenario.topology.is_any_graph else [SOURCE, *setting.relays]
    uses_alamouti = max(map(setting.send_antennas, senders)) > 1
    if uses_alamouti and any(fading.fades and fading.coherence == "symbol" for fading in propagation.fadings):
        raise ValueError('channel.coherence: Alamouti\'s code needs one fade for both its symbols; use "block"')
    network = timeline.network
    for a, b in network.edges if propagation.is_reciprocal and network.is_directed() else ():
        if network.has_edge(b, a) and propagation.fading_of(a, b) != propagation.fading_of(b, a):
            raise ValueError(f"channel.reciprocal: {a} to {b} and the way back share a fade, so give them the same law")


def _check_the_measures(timeline: Timeline) -> None:
    if timeline.gauges and not timeline.overhearing and (asked := OF_SECRECY.intersection(timeline.measures)):
        raise ValueError(f"measures: {min(asked)} needs topology.eavesdroppers")


def _check_the_traces(timeline: Timeline, use: Use) -> None:
    propagation = timeline.propagation
    if not any(isinstance(fading.channel, Trace) for fading in propagation.fadings):
        return
    for sender, listener in links_in_use(timeline, use):
        if isinstance(trace := propagation.fading_of(sender, listener).channel, Trace):
            trace.check_antennas(sender, listener, propagation.send_antennas(sender) * propagation.antennas(listener))
            if use.schedule:
                trace.ends_for(sender, listener)


def _check_random_relays(timelines: Timelines) -> None:
    scenario = timelines.scenario
    topology, start = scenario.topology, "topology.layout: poisson gives any number of relays"
    if not is_single_code(scenario.scheme.name) or not timelines.example.scheme.follows_protocol:
        raise ValueError(f"{start}, but {scenario.scheme.name} has a schedule of its own; choose a single code")
    by_node = {
        "topology.power": topology.power or (),
        "topology.antennas": topology.antennas.model_extra or (),
        "topology.movement": topology.movement or (),
        "topology.flows": [node for flow in topology.each_flow for node in (*flow[:2], *flow.route)],
        "timing.down": scenario.timing.down or (),
    }
    for key, nodes in by_node.items():
        for node in (node for node in nodes if re.fullmatch(r"relay\d+", node)):
            raise ValueError(f"{key}: random relays have no names, so {node} may not be there")
    for count in (1, 3):
        try:
            timelines.with_relays(count)
        except (ValueError, ProtocolError) as error:
            raise ValueError(f"{start}, but {scenario.protocol.name} cannot serve {count} ({error})") from None


def _check_the_size(scenario: ScenarioKeys) -> None:
    """Before anything is built for all its frames."""
    scheme = scheme_of(scenario)
    for what, of_one_frame, limit in (
        ("transmissions", sum(len(slot.transmissions) for slot in scheme.schedule(1)), MAX_TRANSMISSIONS),
        ("nodes × frames", len(scheme.setting.network) * len(scheme.setting.flows), MAX_NODE_FRAMES),
    ):
        if of_one_frame * scenario.frames > limit:
            raise ValueError(
                f"frames: a timeline would have {of_one_frame * scenario.frames:,} {what}, and the limit is {limit:,}."
                f" Take at most {limit // of_one_frame:,} frames; a sweep runs as many timelines as it needs"
            )


def _check_it_can_wait(scenario: ScenarioKeys, use: Use) -> None:
    if len(use.scheme.setting.flows) > 1:
        raise ValueError("traffic.arrivals: a fixed schedule can wait for one flow only; choose a protocol that reacts")
    if use.scheme.needs_every_slot and scenario.protocol.has_equal_slots:
        raise ValueError(
            f"traffic.arrivals: the {use['scheme.detector']} destination of {scenario.scheme.name} needs a frame in"
            " every slot; choose another scheme.detector"
        )
    check_waiting(use.schedule)


def _check_it_can_multicast(scenario: ScenarioKeys) -> None:
    start = "topology.flows: a flow has several destinations, but"
    if not (scenario.protocol.carries_multicast and is_single_code(scenario.scheme.name)):
        part = scenario.protocol if is_single_code(scenario.scheme.name) else scenario.scheme
        raise ValueError(f"{start} {part.name} serves one; choose half-duplex or csma, or give each a flow of its own")
    if (rule := rule_of(scenario)) and rule.access != "fixed":
        raise ValueError(f"{start} with this scheme.relaying the relays go by one; choose another, such as selective")


def _check_the_parts(scenario: ScenarioKeys) -> None:
    kind, name, topology = SCHEMES[scenario.scheme.name], scenario.scheme.name, scenario.topology
    if kind.protocols is not None and scenario.protocol.name not in kind.protocols:
        raise ValueError(
            f"protocol.name: {name} goes with {' or '.join(kind.protocols)} alone, not {scenario.protocol.name}; a"
            " single code, such as convolutional, goes with any"
        )
    if not kind.takes_any_network and (topology.is_any_graph or topology.each_flow != (Flow(),)):
        raise ValueError(
            f"topology: {name} is for one source, parallel relays and one destination; a single code, such as"
            " convolutional, goes with any network"
        )
    if topology.multicast and not scenario.protocol.reacts:
        _check_it_can_multicast(scenario)
    if not topology.is_any_graph and topology.relays not in (allowed := kind.relay_counts):
        counts = f"{allowed[0]} to {allowed[-1]}" if len(allowed) > 1 else allowed[0]
        raise ValueError(f"topology.relays: {name} takes {counts}, not {topology.relays}")
