"""From a scenario's keys to what a run needs: its scheme, network, operating point and timeline."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import fmean
from typing import Any

from nodes.rehearsal import energy_of_a_frame
from nodes.timeline import Timeline
from nodes.timing import Timing
from phy.channel.fading import Fading
from protocols.catalogue import SCHEMES
from protocols.contracts.scheme import Scheme
from protocols.contracts.setting import Setting
from protocols.contracts.use import Use
from protocols.errors import ProtocolError
from protocols.keys.kinds import Parameters
from protocols.relaying.rules import RULES
from sim.basics.errors import warn
from sim.basics.naming import dotted
from sim.scenario.building.networks import Blueprint
from sim.scenario.keys.root import ScenarioKeys
from sim.scenario.plugins.registry import PLUGINS
from topologies.network import DESTINATION, SOURCE, Network, power_of, relays_of

_MOST_GUESSES, _SETTLED_DB = 8, 0.01


def scheme_of(scenario: ScenarioKeys) -> Scheme[Parameters]:
    parts = SCHEMES[scenario.scheme.name], scenario.scheme, RULES.get(_relaying(scenario)), _blueprint(scenario)
    return _shared_scheme(_Frozen((scenario.frame_bits, scenario.seed, *parts)))


def network_of(scenario: ScenarioKeys) -> Network:
    return _adapted(scenario, 10 ** (snr_db_of(scenario) / 10))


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
    snr_db = snr_db_of(scenario)
    if scenario.ebn0_db is not None:
        return snr_db, scenario.ebn0_db
    return snr_db, snr_db + _energy_of_a_bit_db(scenario, snr_db)


def snr_db_of(scenario: ScenarioKeys) -> float:
    if scenario.budget:
        return scenario.budget.power_dbm - noise_dbm(scenario)
    if scenario.ebn0_db is None:
        assert scenario.snr_db is not None
        return scenario.snr_db
    # What a protocol spends can depend on the SNR, as when it sets its power by what it measures.
    guess = scenario.ebn0_db
    for _ in range(_MOST_GUESSES):
        snr_db = scenario.ebn0_db - _energy_of_a_bit_db(scenario, guess)
        if not scenario.protocol.reacts or abs(snr_db - guess) < _SETTLED_DB:
            return snr_db
        guess = snr_db
    raise ValueError(
        f"ebn0_db: what {scenario.protocol.name} spends changes so much with the SNR that none was found for this"
        " Eb/N₀; give snr_db"
    )


def timeline_of(scenario: ScenarioKeys) -> Timeline:
    return _timeline_at(scenario, snr_db_of(scenario))


def fading_of(scenario: ScenarioKeys) -> Fading:
    return scenario.channel.as_fading(scenario.timing.symbol_rate)


def timing_of(scenario: ScenarioKeys) -> Timing:
    timing = scenario.timing.in_periods(scheme_of(scenario).setting.relays)
    return replace(timing, control=scenario.control.in_periods(scenario.timing))


def _timeline_at(scenario: ScenarioKeys, snr_db: float) -> Timeline:
    links = _adapted(scenario, 10 ** (snr_db / 10)), fading_of(scenario), snr_db, scenario.channel.impairments
    of_time = timing_of(scenario), scenario.traffic.as_traffic(), scenario.warm_up
    return Timeline(scheme_of(scenario), scenario.frames, *links, *of_time)


def _energy_of_a_bit_db(scenario: ScenarioKeys, snr_db: float) -> float:
    """Over P₀ times a symbol period."""
    scheme = scheme_of(scenario)
    edits = [plugin.digest for plugin in PLUGINS.values()]
    energy = _shared_energy(_Frozen((scheme, scenario.frames, snr_db, scenario, edits)))
    return 10 * math.log10(energy / scheme.message_bits)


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


@lru_cache(maxsize=64)
def _shared_energy(frozen: _Frozen) -> float:
    scheme, _, snr_db, scenario, _ = frozen.parts
    timeline = _timeline_at(scenario, snr_db)
    try:
        if energy := energy_of_a_frame(timeline):
            return energy
        cause = "sends nothing"
    except ProtocolError as error:
        if not scenario.protocol.reacts:
            raise
        cause = f"fails ({error})"
    warn(f"Eb/N₀ counts each frame as sent once, by its source, because a timeline with no loss {cause}")
    sources = [flow.source for flow in scheme.setting.flows]
    return fmean(scheme.transceiver.periods(source) * power_of(timeline.network, source) for source in sources)
