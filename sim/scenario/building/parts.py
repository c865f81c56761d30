"""From a scenario's keys to its parts, and to a timeline at a given SNR."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from nodes.air.propagation import Knowledge, Propagation
from nodes.timeline import Timeline
from nodes.timing import Timing
from protocols.catalogue import SCHEMES
from protocols.contracts.channel import Fading
from protocols.contracts.policy import POLICIES
from protocols.contracts.relaying import Relaying
from protocols.contracts.scheme import Scheme
from protocols.contracts.setting import Setting
from protocols.keys.kinds import Parameters
from protocols.relaying.rules import RULES
from sim.scenario.building.networks import Blueprint, Drawn
from sim.scenario.building.shaping import framing_of, precoder_of
from sim.scenario.keys.root import ScenarioKeys
from sim.scenario.plugins.registry import PLUGINS
from topologies.network import DESTINATION, SOURCE, Network, relays_of


@dataclass(frozen=True)
class Frozen:
    """Parts that serve as a cache's key although some hold dicts. Only the first three must have a hash."""

    parts: tuple[Any, ...]

    def __hash__(self) -> int:
        return hash(self.parts[:3])


def edits() -> list[str]:
    """Of the user's own parts. A cache must not outlive one."""
    return [plugin.digest for plugin in PLUGINS.values()]


def rule_of(scenario: ScenarioKeys) -> type[Relaying] | None:
    return RULES.get(str(getattr(scenario.scheme, "relaying", "")))


def scheme_of(scenario: ScenarioKeys, drawn: Drawn | None = None) -> Scheme[Parameters]:
    parts = SCHEMES[scenario.scheme.name], scenario.scheme, rule_of(scenario), _blueprint(scenario, drawn)
    shaping = scenario.ofdm, precoder_of(scenario.scheme)
    return _shared_scheme(Frozen((scenario.frame_bits, scenario.seed, *parts, *shaping, edits())))


def fading_of(scenario: ScenarioKeys) -> Fading:
    return scenario.channel.as_fading(scenario.timing)


def timing_of(scenario: ScenarioKeys) -> Timing:
    timing = scenario.timing.in_periods(scheme_of(scenario).setting.relays if scenario.timing.down else ())
    return replace(timing, control=scenario.control.in_periods(scenario.timing))


def timeline_at(scenario: ScenarioKeys, snr_db: float, drawn: Drawn | None = None) -> Timeline:
    channel, scheme = scenario.channel, scheme_of(scenario, drawn)
    network = _adapted(scheme, _blueprint(scenario, drawn), 10 ** (snr_db / 10))
    of_the_air = channel.impairments, channel.reciprocal, scenario.timing.symbol_rate
    timing, setting = timing_of(scenario), scheme.setting
    knowledge = Knowledge(timing.control.measurement_age, timing.control.measurement_correlation)
    shaping = setting.framing, setting.precoder, knowledge
    propagation = Propagation(network, fading_of(scenario), snr_db, *of_the_air, *shaping)
    of_time = timing, scenario.traffic.as_traffic(), scenario.warm_up
    hardware = scenario.radio.as_hardware(scenario.budget, scenario.timing.symbol_rate)
    policy = POLICIES.get(scenario.control.policy or "")
    return Timeline(scheme, scenario.frames, propagation, *of_time, scenario.measures or (), hardware, policy)


def longest_slot(scheme: Scheme[Parameters]) -> int:
    """Its airtime."""
    lengths = [slot.end - slot.start for slot in scheme.on_the_air(scheme.schedule(1))]
    return max(lengths or map(scheme.frame_airtime, scheme.setting.senders))


def _blueprint(scenario: ScenarioKeys, drawn: Drawn | None) -> Blueprint:
    return Blueprint(scenario.topology, scenario.protocol, scenario.budget, scenario.channel, scenario.timing, drawn)


def _adapted(scheme: Scheme[Parameters], blueprint: Blueprint, snr: float) -> Network:
    network = scheme.setting.network.copy()
    network.graph["warnings"] = list(network.graph["warnings"])
    network = scheme.adapt_network(network, snr)
    # A scheme of the user's own may give any graph.
    network.graph.setdefault("warnings", [])
    for node, own in network.nodes(data=True):
        role = node if node in (SOURCE, DESTINATION) else "relay"
        own.update({"role": role, "antennas": 1, "position": None} | own)
    for node, role in blueprint.keys.outsiders.items():
        if node not in network:
            raise ValueError(f"topology.{role}s: {scheme.parameters.name} has a network of its own, without {node}")
    blueprint.assign_powers(network)
    return network


@lru_cache(maxsize=8)
def _shared_scheme(frozen: Frozen) -> Scheme[Parameters]:
    """Scenarios that differ only in the SNR share their scheme."""
    frame_bits, seed, kind, parameters, rule, blueprint, ofdm, precoder, _ = frozen.parts
    network, flows = blueprint.network(), blueprint.protocol.flows(blueprint.keys.each_flow)
    if blueprint.keys.is_any_graph or kind.takes_any_network:
        blueprint.assign_powers(network)
    relays, antennas = tuple(relays_of(network)), dict(network.nodes(data="antennas"))
    of_relays = max((antennas[relay] for relay in relays), default=blueprint.keys.antennas.relay)
    most = 1 if precoder else 2
    for_codes = frame_bits, seed, relays, min(antennas[flows[0].source], most), min(of_relays, most)
    framing = framing_of(ofdm, blueprint.channel, blueprint.channel.as_fading(blueprint.timing), network, precoder)
    setting = Setting(*for_codes, network, flows, blueprint.protocol, rule, blueprint.keys.multicast, framing, precoder)
    return kind(parameters, setting)
