"""A scenario: everything that decides the outcome of a timeline."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, SerializeAsAny, ValidationError, field_validator, model_validator

from nodes.timeline import Timeline
from nodes.timing import Timing
from nodes.traffic import check_waiting
from phy.channel.fading import Fading
from protocols.assembly import Assembled, fixed_frame_bits
from protocols.catalogue import PROTOCOLS, SCHEMES, keys_of_scheme
from protocols.keys import Keys, Needs
from protocols.parameters import Parameters
from protocols.parts.protocol import Protocol
from protocols.rules import RULES
from protocols.schedules import Schedule, check_schedule, with_guards
from protocols.scheme import Scheme
from protocols.setting import Setting
from protocols.usage import Use
from sim.basics.errors import InputError, did_you_mean
from sim.basics.naming import dotted
from sim.scenario.budget import Budget
from sim.scenario.channel import Channel
from sim.scenario.layers import Table, overridden
from sim.scenario.networks import Blueprint
from sim.scenario.problems import as_input_error, described_keys
from sim.scenario.sources import OWN_PART, completed, is_preset, layers_of, table_of
from sim.scenario.spelling import canonical
from sim.scenario.timing import TimingKeys
from sim.scenario.topology import Topology
from sim.scenario.traffic import ControlKeys, TrafficKeys
from sim.scenario.writing import commented_toml
from topologies.network import DESTINATION, SOURCE, Flow, Network, power_of, relays_of

FORMAT = 1
MAX_SLOT_SAMPLES = 100_000_000
SNR_RANGE_DB = -100.0, 120.0
_ANY_LENGTH = Needs(
    lambda use: not (getattr(use.scheme.parameters, "fixed_bits", None) and "frame_bits" in use.overridden),
    "for a code of any length; here it follows from the code, or from scheme.matrix",
)
_RANDOM = Needs(
    lambda use: (
        use.scheme.has_waveforms
        or use.reacts
        or use["topology.links"]
        or use["traffic.arrivals"] == "poisson"
        or use["channel.fading"] != "none"
        or use["channel.shadowing_db"]
        or use["channel.estimation_error"]
    ),
    "where something is random; the ideal code needs channel.fading for that",
)


@dataclass(frozen=True)
class _Origin:
    """Where a scenario came from. It has no bearing on whether two are equal."""

    file: Path | None = field(default=None, compare=False)
    overridden: frozenset[str] = field(default=frozenset(), compare=False)


class Scenario(Keys):
    """Immutable and validated. Get one from `Scenario.load`, and variations from `replace`.

    >>> Scenario.load("ir-dst", {"topology.g_sr": "10 dB"}).network().edges["source", "relay1"]
    {'gain': 10.0}
    """

    format: int = Field(FORMAT, description="The version of this file's format.")
    frames: int = Field(1, ge=1, le=100_000, description="N: the frames of one timeline.")
    frame_bits: Annotated[int, _ANY_LENGTH] = Field(
        1000, ge=1, le=10_000_000, description="Information bits in a frame."
    )
    seed: Annotated[int, _RANDOM] = Field(
        0, ge=0, lt=2**63, description="The seed of every random stream, interleavers included."
    )
    snr_db: float | None = Field(
        None,
        ge=SNR_RANGE_DB[0],
        le=SNR_RANGE_DB[1],
        description="P₀/N₀: a node's total transmit power over the noise at one antenna. Give this or ebn0_db.",
    )
    ebn0_db: float | None = Field(
        None,
        ge=SNR_RANGE_DB[0],
        le=SNR_RANGE_DB[1],
        description="The energy that all nodes send, for each information bit, over N₀. Give this or snr_db.",
    )
    budget: Budget | None = Field(None, description="A table of metres and dBm, in place of snr_db or ebn0_db.")
    topology: Topology = Topology()
    channel: Channel = Channel()
    timing: TimingKeys = TimingKeys()
    traffic: TrafficKeys = TrafficKeys()
    control: ControlKeys = ControlKeys()
    protocol: SerializeAsAny[Protocol] = Field(default_factory=dict)  # type: ignore[assignment]
    scheme: SerializeAsAny[Parameters]
    _origin: _Origin = PrivateAttr(_Origin())

    @classmethod
    def load(cls, source: "ScenarioSource", overrides: Mapping[str, Any] | None = None) -> "Scenario":
        """From a preset's name, a TOML file or a dict, with overrides by dotted key. Raises `InputError`."""
        if isinstance(source, Scenario):
            return source.replace(overrides) if overrides else source
        return variations_of(source)(overrides or {})

    def replace(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, such as `{"snr_db": -10, "topology.g_rd": 4}`."""
        return _validated(self.to_dict, overrides, self._origin)

    @property
    def file(self) -> Path | None:
        """The one that it was loaded from, which no result may overwrite."""
        return self._origin.file

    def to_dict(self) -> dict[str, Any]:
        """Every key that is set. `Scenario.load` reads it back."""
        return canonical(self.model_dump(exclude_none=True))

    def __repr__(self) -> str:
        level = f"{self.budget.power_dbm:g} dBm" if self.budget else f"SNR {operating_point(self)[0]:.4g} dB"
        parts = f"{self.scheme.name}, {self.protocol.name}, relays: {len(scheme_of(self).setting.relays)}"
        return f"<Scenario {parts}, {self.frames} × {self.frame_bits:,} bits at {level}; to_toml() has every key>"

    __str__ = __repr__

    def to_toml(self) -> str:
        """Complete and commented."""
        return commented_toml(self, self.to_dict())

    def network(self) -> Network:
        """The networkx graph: `role`, `antennas`, `power` and `position` on the nodes, and `gain` on the edges."""
        snr_db, _ = operating_point(self)
        return _adapted(self, 10 ** (snr_db / 10))

    def schedule(self) -> Schedule:
        """As planned. A run leaves out the slots on request that nobody asked for. A protocol that reacts has none."""
        return with_guards(scheme_of(self).schedule(self.frames), timing_of(self).guard)

    @field_validator("format")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(f"this relaysim reads format {FORMAT}, not {version}; a newer file needs a newer relaysim")
        return version

    @field_validator("scheme", mode="before")
    @classmethod
    def _as_its_own_parameters(cls, table: Any) -> Any:
        if not isinstance(table, Mapping) or "name" not in table:
            return table
        name = _known("scheme.name", table["name"], SCHEMES)
        if issubclass(SCHEMES[name], Assembled) and "relaying" in table:
            _known("scheme.relaying", table["relaying"], RULES)
        return keys_of_scheme(name, table.get("relaying")).model_validate(table)

    @field_validator("protocol", mode="before")
    @classmethod
    def _as_its_own_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        name = _known("protocol.name", table.get("name", "half-duplex"), PROTOCOLS)
        return PROTOCOLS[name].model_validate({**table, "name": name})

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.budget and (self.snr_db, self.ebn0_db) != (None, None):
            raise ValueError("snr_db, ebn0_db: the budget gives the SNR; set budget.power_dbm in their place")
        if not self.budget and (self.snr_db is None) == (self.ebn0_db is None):
            raise ValueError("snr_db, ebn0_db: give exactly one of the two, or a budget")
        self._check_the_parts()
        vars(self)["frame_bits"] = fixed_frame_bits(self.scheme, self.protocol) or self.frame_bits
        scheme, network = scheme_of(self), self.network()
        fadings = {fading_of(self), *(fading for *_, fading in network.edges(data="fading") if fading)}
        senders = scheme.setting.senders if self.topology.is_any_graph else [SOURCE, *scheme.setting.relays]
        uses_alamouti = max(map(scheme.setting.send_antennas, senders)) > 1
        if uses_alamouti and any(fading.law != "none" and fading.coherence == "symbol" for fading in fadings):
            raise ValueError('channel.coherence: Alamouti\'s code needs one fade for both its symbols; use "block"')
        use = use_of(self, network)
        if not self.protocol.reacts:
            check_schedule(scheme.schedule(1), network, len(scheme.setting.flows))
        scheme.check(use)
        if self.traffic.as_traffic() and not use.reacts:
            self._check_it_can_wait(use)
        longest = longest_slot(scheme) * scheme.has_waveforms
        if (samples := longest * max(count for _, count in network.nodes(data="antennas"))) > MAX_SLOT_SAMPLES:
            raise ValueError(f"frame_bits: a slot would hold {samples:,} samples; the limit is {MAX_SLOT_SAMPLES:,}")
        return self

    def _check_it_can_wait(self, use: Use) -> None:
        if len(use.scheme.setting.flows) > 1:
            raise ValueError(
                "traffic.arrivals: a fixed schedule can wait for one flow only; choose a protocol that reacts"
            )
        if use.scheme.needs_every_slot and self.protocol.has_equal_slots:
            raise ValueError(
                f"traffic.arrivals: the {use['scheme.detector']} destination of {self.scheme.name} needs a frame in"
                " every slot; choose another scheme.detector"
            )
        check_waiting(use.schedule)

    def _check_the_parts(self) -> None:
        kind, name, topology = SCHEMES[self.scheme.name], self.scheme.name, self.topology
        if kind.protocols is not None and self.protocol.name not in kind.protocols:
            raise ValueError(
                f"protocol.name: {name} goes with {' or '.join(kind.protocols)} alone, not {self.protocol.name}; a"
                " single code, such as convolutional, goes with any"
            )
        if not kind.takes_any_network and (topology.is_any_graph or topology.each_flow != (Flow(),)):
            raise ValueError(
                f"topology: {name} is for one source, parallel relays and one destination; a single code, such as"
                " convolutional, goes with any network"
            )
        if not topology.is_any_graph and topology.relays not in (allowed := kind.relay_counts):
            counts = f"{allowed[0]} to {allowed[-1]}" if len(allowed) > 1 else allowed[0]
            raise ValueError(f"topology.relays: {name} takes {counts}, not {topology.relays}")


ScenarioSource = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def variations_of(source: ScenarioSource) -> Callable[[Mapping[str, Any]], Scenario]:
    """Read the source once, and give a function from overrides to scenarios. The source need not be valid alone."""
    if isinstance(source, Scenario):
        return source.replace
    table = table_of(source)
    is_file = not isinstance(source, Mapping) and not is_preset(source)
    base, origin = cache(lambda: completed(table)), _Origin(Path(str(source)).absolute() if is_file else None)
    return lambda overrides: _validated(base, overrides, origin)


def nodes_and_unit(source: ScenarioSource, overrides: Mapping[str, Any]) -> tuple[set[str], bool]:
    """The names of the user's own that it has, and whether its lengths are metres. It need not be valid yet."""
    base = source.to_dict() if isinstance(source, Scenario) else completed(table_of(source))
    table = overridden(base, layers_of(overrides), completed)
    named = {key.split(".")[2] for key in dotted(table) if key.startswith("topology.positions.")}
    links = dotted(table).get("topology.links") or ()
    return named.union(*(link.get("between", ()) for link in links if isinstance(link, dict))), "budget" in table


def scheme_of(scenario: Scenario) -> Scheme[Parameters]:
    parts = SCHEMES[scenario.scheme.name], scenario.scheme, RULES.get(_relaying(scenario)), _blueprint(scenario)
    return _shared_scheme(_Frozen((scenario.frame_bits, scenario.seed, *parts)))


def at_snr(scenario: Scenario, snr_db: float) -> Scenario:
    """With a budget, at the power that gives this SNR."""
    if not scenario.budget:
        return scenario.replace({"snr_db": snr_db})
    return scenario.replace({"budget.power_dbm": round(snr_db + noise_dbm(scenario), 9)})


def noise_dbm(scenario: Scenario) -> float:
    """What turns an SNR into a power; 0 without a budget."""
    return scenario.budget.noise_dbm(scenario.timing.symbol_rate) if scenario.budget else 0.0


def use_of(scenario: Scenario, network: Network | None = None, *, in_sweep: bool = False) -> Use:
    network = scenario.network() if network is None else network
    scheme = scheme_of(scenario)
    reacts = bool(scheme.reacting(is_on_time=timing_of(scenario).is_on_time))
    return Use(dotted(scenario.to_dict()), scheme, network, scenario._origin.overridden, in_sweep, reacts)


def longest_slot(scheme: Any) -> int:
    lengths = [slot.end - slot.start for slot in scheme.schedule(1)]
    return max(lengths or map(scheme.transceiver.periods, scheme.setting.senders))


def own_keys(choice: str, name: Any) -> set[str]:
    """The keys that come with this value of `scheme.name`, `scheme.relaying` or `protocol.name`."""
    return set(_keys_of_part(choice, name))


def operating_point(scenario: Scenario) -> tuple[float, float]:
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


def timeline_of(scenario: Scenario) -> Timeline:
    snr_db, _ = operating_point(scenario)
    links = scenario.network(), fading_of(scenario), snr_db, scenario.channel.impairments
    return Timeline(scheme_of(scenario), scenario.frames, *links, timing_of(scenario), scenario.traffic.as_traffic())


def fading_of(scenario: Scenario) -> Fading:
    return scenario.channel.as_fading(scenario.timing.symbol_rate)


def timing_of(scenario: Scenario) -> Timing:
    timing = scenario.timing.in_periods(scheme_of(scenario).setting.relays)
    return replace(timing, control=scenario.control.in_periods(scenario.timing))


def _blueprint(scenario: Scenario) -> Blueprint:
    return Blueprint(
        scenario.topology, scenario.protocol, scenario.budget, scenario.channel, scenario.timing.symbol_rate
    )


def _adapted(scenario: Scenario, snr: float) -> Network:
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


def _relaying(scenario: Scenario) -> str:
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


def _known(key: str, name: Any, choices: Mapping[str, Any]) -> str:
    if str(name) not in choices:
        hint = did_you_mean(str(name), choices) or OWN_PART
        raise ValueError(f"{key} must be one of {', '.join(choices)}, not {name}.{hint}")
    return str(name)


def _validated(base: Callable[[], Table], overrides: Mapping[str, Any], origin: _Origin) -> Scenario:
    table: Table = {}
    try:
        layers = layers_of(overrides)
        table = overridden(base(), layers, completed)
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        raise as_input_error(error, _known_keys(table)) from None
    except ValueError as error:
        raise InputError(str(error)) from None
    scenario._origin = _Origin(origin.file, origin.overridden.union(*map(dotted, layers)))
    return scenario


def _known_keys(table: Table) -> dict[str, str]:
    chosen, keys = dotted(table), dict(described_keys(Scenario))
    for choice in ("scheme.name", "scheme.relaying", "protocol.name"):
        keys |= _keys_of_part(choice, chosen.get(choice))
    return keys


def _keys_of_part(choice: str, name: Any) -> dict[str, str]:
    tables: dict[str, Mapping[str, Any]] = {
        "scheme.name": SCHEMES,
        "scheme.relaying": RULES,
        "protocol.name": PROTOCOLS,
    }
    part = tables[choice].get(str(name))
    return dict(described_keys(getattr(part, "parameters_type", part), choice.split(".")[0] + ".")) if part else {}
