"""A scenario: everything that decides the outcome of a timeline."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, SerializeAsAny, ValidationError, field_validator, model_validator

from nodes.timeline import Timeline
from nodes.timing import Timing
from phy.channel.fading import Fading
from protocols.assembly import Assembled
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
from sim.scenario.channel import Channel
from sim.scenario.layers import Table, overridden
from sim.scenario.problems import as_input_error, described_keys
from sim.scenario.sources import OWN_PART, completed, is_preset, layers_of, table_of
from sim.scenario.spelling import canonical
from sim.scenario.timing import TimingKeys
from sim.scenario.topology import Topology
from sim.scenario.writing import commented_toml
from topologies.network import Flow, Network, relay_names, relays_of

FORMAT = 1
MAX_SLOT_SAMPLES = 100_000_000
SNR_RANGE_DB = -100.0, 120.0
_RANDOM = Needs(
    lambda use: (
        use.scheme.has_waveforms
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
    frame_bits: int = Field(1000, ge=1, le=10_000_000, description="Information bits in a frame.")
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
    topology: Topology = Topology()
    channel: Channel = Channel()
    timing: TimingKeys = TimingKeys()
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

    def to_toml(self) -> str:
        """Complete and commented."""
        return commented_toml(self, self.to_dict())

    def network(self) -> Network:
        """The networkx graph: `role`, `antennas`, `power` and `position` on the nodes, and `gain` on the edges."""
        snr_db, _ = operating_point(self)
        network = scheme_of(self).adapt_network(self.topology.network(), 10 ** (snr_db / 10))
        self.topology.assign_powers(network)
        return network

    def schedule(self) -> Schedule:
        """As planned. A run leaves out the slots on request that nobody asked for."""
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
        topology, antennas = self.topology, self.topology.antennas
        if (self.snr_db is None) == (self.ebn0_db is None):
            raise ValueError("snr_db, ebn0_db: give exactly one of the two")
        allowed = SCHEMES[self.scheme.name].relay_counts
        if topology.relays not in allowed:
            counts = f"{allowed[0]} to {allowed[-1]}" if len(allowed) > 1 else allowed[0]
            raise ValueError(f"topology.relays: {self.scheme.name} takes {counts}, not {topology.relays}")
        uses_alamouti = antennas.source > 1 or (topology.relays > 0 and antennas.relay > 1)
        if uses_alamouti and self.channel.fading != "none" and self.channel.coherence == "symbol":
            raise ValueError('channel.coherence: Alamouti\'s code needs one fade for both its symbols; use "block"')
        protocols = SCHEMES[self.scheme.name].protocols
        if protocols is not None and self.protocol.name not in protocols:
            raise ValueError(
                f"protocol.name: {self.scheme.name} goes with {' or '.join(protocols)} alone, not {self.protocol.name};"
                " a single code, such as convolutional, goes with any"
            )
        network = self.network()
        fading_of(self)
        timing_of(self)
        scheme = scheme_of(self)
        check_schedule(first := scheme.schedule(1), network, len(scheme.setting.flows))
        scheme.check(use_of(self, network))
        longest = max(slot.end - slot.start for slot in first) * scheme.has_waveforms
        if (samples := longest * max(antennas.relay, antennas.destination)) > MAX_SLOT_SAMPLES:
            raise ValueError(f"frame_bits: a slot would hold {samples:,} samples; the limit is {MAX_SLOT_SAMPLES:,}")
        return self


ScenarioSource = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def variations_of(source: ScenarioSource) -> Callable[[Mapping[str, Any]], Scenario]:
    """Read the source once, and give a function from overrides to scenarios. The source need not be valid alone."""
    if isinstance(source, Scenario):
        return source.replace
    table = table_of(source)
    is_file = not isinstance(source, Mapping) and not is_preset(source)
    base, origin = cache(lambda: completed(table)), _Origin(Path(str(source)).absolute() if is_file else None)
    return lambda overrides: _validated(base, overrides, origin)


def scheme_of(scenario: Scenario) -> Scheme[Parameters]:
    parts = SCHEMES[scenario.scheme.name], scenario.scheme, scenario.protocol, RULES.get(_relaying(scenario))
    return _shared_scheme(_Frozen(scenario, (*parts, scenario.frame_bits, scenario.seed, repr(scenario.topology))))


def use_of(scenario: Scenario, network: Network | None = None, *, in_sweep: bool = False) -> Use:
    network = scenario.network() if network is None else network
    return Use(dotted(scenario.to_dict()), scheme_of(scenario), network, scenario._origin.overridden, in_sweep)


def own_keys(choice: str, name: Any) -> set[str]:
    """The keys that come with this value of `scheme.name`, `scheme.relaying` or `protocol.name`."""
    return set(_keys_of_part(choice, name))


def operating_point(scenario: Scenario) -> tuple[float, float]:
    """SNR and Eb/N₀ in dB, whichever was given."""
    scheme = scheme_of(scenario)
    _, periods = scheme.charged(scenario.frames)
    energy = sum(time * scenario.topology.power_of(node) for node, time in periods.items())
    energy_per_bit_db = 10 * math.log10(energy / (scenario.frames * len(scheme.setting.flows) * scheme.message_bits))
    if scenario.ebn0_db is not None:
        return scenario.ebn0_db - energy_per_bit_db, scenario.ebn0_db
    assert scenario.snr_db is not None
    return scenario.snr_db, scenario.snr_db + energy_per_bit_db


def timeline_of(scenario: Scenario) -> Timeline:
    snr_db, _ = operating_point(scenario)
    links = scenario.network(), fading_of(scenario), snr_db, scenario.channel.impairments
    return Timeline(scheme_of(scenario), scenario.frames, *links, timing_of(scenario))


def fading_of(scenario: Scenario) -> Fading:
    return scenario.channel.as_fading(scenario.timing.symbol_rate)


def timing_of(scenario: Scenario) -> Timing:
    return scenario.timing.in_periods(relay_names(scenario.topology.relays))


def _relaying(scenario: Scenario) -> str:
    return str(getattr(scenario.scheme, "relaying", ""))


@dataclass(frozen=True)
class _Frozen:
    """A scenario that can be a cache's key, by the parts of it that matter there."""

    scenario: Scenario = field(compare=False)
    parts: tuple[Any, ...]

    def __hash__(self) -> int:
        return hash(repr(self.parts))


@lru_cache(maxsize=8)
def _shared_scheme(frozen: _Frozen) -> Scheme[Parameters]:
    """Scenarios that differ only in the SNR or the channel share their scheme."""
    scenario = frozen.scenario
    network, antennas = scenario.topology.network(), scenario.topology.antennas
    for_codes = scenario.frame_bits, scenario.seed, tuple(relays_of(network)), antennas.source, min(antennas.relay, 2)
    return SCHEMES[scenario.scheme.name](scenario.scheme, Setting(*for_codes, network, (Flow(),), scenario.protocol))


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
