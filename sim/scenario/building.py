"""From a scenario's keys to what a run needs: its scheme, network, operating point and timeline."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from nodes.timeline import Timeline
from nodes.timing import Timing
from phy.channel.fading import Fading
from protocols.catalogue import SCHEMES
from protocols.parameters import Parameters
from protocols.rules import RULES
from protocols.scheme import Scheme
from protocols.setting import Setting
from protocols.usage import Use
from sim.basics.naming import dotted
from sim.scenario.networks import Blueprint
from sim.scenario.root_keys import ScenarioKeys
from topologies.network import DESTINATION, SOURCE, Network, power_of, relays_of


def scheme_of(scenario: ScenarioKeys) -> Scheme[Parameters]:
    parts = SCHEMES[scenario.scheme.name], scenario.scheme, RULES.get(_relaying(scenario)), _blueprint(scenario)
    return _shared_scheme(_Frozen((scenario.frame_bits, scenario.seed, *parts)))


def network_of(scenario: ScenarioKeys) -> Network:
    snr_db, _ = operating_point(scenario)
    return _adapted(scenario, 10 ** (snr_db / 10))


def noise_dbm(scenario: ScenarioKeys) -> float:
    """What turns an SNR into a power; 0 without a budget."""
    return scenario.budget.noise_dbm(scenario.timing.symbol_rate) if scenario.budget else 0.0


def use_of(scenario: ScenarioKeys, network: Network | None = None, *, in_sweep: bool = False) -> Use:
    network = network_of(scenario) if network is None else network
    scheme = scheme_of(scenario)
    reacts = bool(scheme.reacting(is_on_time=timing_of(scenario).is_on_time))
    return Use(dotted(scenario.to_dict()), scheme, network, scenario._origin.overridden, in_sweep, reacts)


def longest_slot(scheme: Any) -> int:
    lengths = [slot.end - slot.start for slot in scheme.schedule(1)]
    return max(lengths or map(scheme.transceiver.periods, scheme.setting.senders))


def operating_point(scenario: ScenarioKeys) -> tuple[float, float]:
    """SNR and Eb/N₀ in dB, whichever was given."""
    scheme = scheme_of(scenario)
    _, periods = scheme.charged(scenario.frames)
    powers = _adapted(scenario, 1.0) if scenario.topology.power else None
    energy = sum(time * (power_of(powers, node) if powers else 1) for node, time in periods.items())
    energy_per_bit_db = 10 * math.log10(energy / (scenario.frames * len(scheme.setting.flows) * scheme.message_bits))
    if scenario.ebn0_db is not None:
        return scenario.ebn0_db - energy_per_bit_db, scenario.ebn0_db
    snr_db = scenario.budget.power_dbm - noise_dbm(scenario) if scenario.budget else scenario.snr_db
    assert snr_db is not None
    return snr_db, snr_db + energy_per_bit_db


def timeline_of(scenario: ScenarioKeys) -> Timeline:
    snr_db, _ = operating_point(scenario)
    links = network_of(scenario), fading_of(scenario), snr_db, scenario.channel.impairments
    return Timeline(scheme_of(scenario), scenario.frames, *links, timing_of(scenario), scenario.traffic.as_traffic())


def fading_of(scenario: ScenarioKeys) -> Fading:
    return scenario.channel.as_fading(scenario.timing.symbol_rate)


def timing_of(scenario: ScenarioKeys) -> Timing:
    timing = scenario.timing.in_periods(scheme_of(scenario).setting.relays)
    return replace(timing, control=scenario.control.in_periods(scenario.timing))


def _blueprint(scenario: ScenarioKeys) -> Blueprint:
    return Blueprint(
        scenario.topology, scenario.protocol, scenario.budget, scenario.channel, scenario.timing.symbol_rate
    )


def _adapted(scenario: ScenarioKeys, snr: float) -> Network:
    scheme = scheme_of(scenario)
    network = scheme.setting.network.copy()
    network.graph["warnings"] = list(network.graph["warnings"])
    network = scheme.adapt_network(network, snr)
    # A scheme of the user's own may give any graph.
    network.graph.setdefault("warnings", [])
    for node, own in network.nodes(data=True):
        role = node if node in (SOURCE, DESTINATION) else "relay"
        own.update({"role": role, "antennas": 1, "position": None} | own)
    _blueprint(scenario).assign_powers(network)
    return network


def _relaying(scenario: ScenarioKeys) -> str:
    return str(getattr(scenario.scheme, "relaying", ""))


@dataclass(frozen=True)
class _Frozen:
    """Parts that serve as a cache's key although some hold dicts."""

    parts: tuple[Any, ...]

    def __hash__(self) -> int:
        return hash(self.parts[:3])


@lru_cache(maxsize=8)
def _shared_scheme(frozen: _Frozen) -> Scheme[Parameters]:
    """Scenarios that differ only in the SNR share their scheme."""
    frame_bits, seed, kind, parameters, _, blueprint = frozen.parts
    network, flows = blueprint.network(), blueprint.protocol.flows(blueprint.keys.each_flow)
    if blueprint.keys.is_any_graph or kind.takes_any_network:
        blueprint.assign_powers(network)
    relays, antennas = tuple(relays_of(network)), dict(network.nodes(data="antennas"))
    of_relays = max((antennas[relay] for relay in relays), default=blueprint.keys.antennas.relay)
    for_codes = frame_bits, seed, relays, min(antennas[flows[0].source], 2), min(of_relays, 2)
    return kind(parameters, Setting(*for_codes, network, flows, blueprint.protocol))
