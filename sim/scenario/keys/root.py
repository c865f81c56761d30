"""The top-level keys of a scenario, each checked on its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field, PrivateAttr, SerializeAsAny, ValidationInfo, field_validator

from protocols.assembly.assembled import Assembled
from protocols.catalogue import CHANNELS, PROTOCOLS, SCHEMES, chooses_a_precoder, keys_of_scheme
from protocols.contracts.gauge import BuiltInMeasure
from protocols.contracts.protocol import Protocol
from protocols.fixed.relay_selection import MERITS, RelaySelection
from protocols.keys.kinds import Parameters
from protocols.keys.needs import Needs
from protocols.keys.table import Keys
from protocols.precoding.precoders import PRECODERS
from protocols.relaying.rules import RULES
from sim.basics.errors import did_you_mean
from sim.basics.naming import dotted
from sim.scenario.keys.budget import Budget
from sim.scenario.keys.channel import ChannelKeys, keys_of_channel
from sim.scenario.keys.ofdm import Ofdm
from sim.scenario.keys.problems import check_choice, described_keys
from sim.scenario.keys.radio import RadioKeys
from sim.scenario.keys.timing import TimingKeys
from sim.scenario.keys.topology import Topology
from sim.scenario.keys.traffic import ControlKeys, TrafficKeys
from sim.scenario.plugins.registry import name_of_function
from sim.scenario.reading.sources import Table
from sim.scenario.reading.spelling import canonical

FORMAT = 1
CHOICES: dict[str, Mapping[str, Any]] = {
    "scheme.name": SCHEMES,
    "scheme.relaying": RULES,
    "scheme.precoding": PRECODERS,
    "protocol.name": PROTOCOLS,
    "channel.fading": CHANNELS,
}
"""The keys that choose a part, which brings keys of its own."""
SNR_RANGE_DB = -100.0, 120.0
_ANY_LENGTH = Needs(
    lambda use: not (getattr(use.scheme.parameters, "fixed_bits", None) and "frame_bits" in use.overridden),
    "for a code of any length; here it follows from the code, or from scheme.matrix",
)
_RANDOM = Needs(
    lambda use: (
        not use.is_ideal
        or use["scheme.finite"]
        or use.has_feedback
        or use["topology.layout"] == "poisson"
        or use["traffic.arrivals"] == "poisson"
        or use.fades
        or use["channel.shadowing_db"]
        or use["channel.estimation_error"]
        or use["channel.pilots"]
    ),
    "where something is random; the ideal code needs channel.fading for that",
)


def _each_once(names: object) -> object:
    if isinstance(names, str):
        names = names.split(",")
    if not isinstance(names, list | tuple):
        return names
    known = get_args(BuiltInMeasure)
    listed = tuple(dict.fromkeys(str(name).strip().replace("-", "_") for name in names))
    for name in (name for name in listed if name not in known):
        hint = did_you_mean(name, known) or " One that you record yourself needs no key."
        raise ValueError(f"the built-in ones are {', '.join(known)}, and not {name}.{hint}")
    return listed or None


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from. It has no bearing on whether two are equal."""

    file: Path | None = field(default=None, compare=False)
    overridden: frozenset[str] = field(default=frozenset(), compare=False)


class ScenarioKeys(Keys):
    format: int = Field(FORMAT, description="The version of this file's format.")
    frames: int = Field(1, ge=1, le=100_000, description="N: the frames of one timeline.")
    warm_up: int = Field(
        0,
        ge=0,
        description="How many of those come first and count in no rate, delay or age, so that queues can settle.",
    )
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
    measures: Annotated[tuple[BuiltInMeasure, ...] | None, BeforeValidator(_each_once)] = Field(
        None,
        description="What to record of each frame beside its errors: any of information, sinr_db, secrecy_rate and"
        " secrecy_outage, as a list.",
    )
    budget: Budget | None = Field(None, description="A table of metres and dBm, in place of snr_db or ebn0_db.")
    topology: Topology = Topology()
    channel: SerializeAsAny[ChannelKeys] = ChannelKeys()
    ofdm: Ofdm | None = Field(None, description="A table of subcarriers. Without it, there is one carrier.")
    timing: TimingKeys = TimingKeys()
    traffic: TrafficKeys = TrafficKeys()
    control: ControlKeys = ControlKeys()
    radio: RadioKeys = RadioKeys()
    protocol: SerializeAsAny[Protocol] = Field(default_factory=dict)  # type: ignore[assignment]
    scheme: SerializeAsAny[Parameters]
    _origin: Origin = PrivateAttr(Origin())

    def to_dict(self) -> dict[str, Any]:
        """Every key that is set. `Scenario.load` reads it back."""
        keys = canonical(self.model_dump(exclude_none=True))
        if self.ofdm:  # It follows from those keys, and must change with them.
            del keys["timing"]["symbol_rate"]
        return keys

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
        name = check_choice(table["name"], SCHEMES, "scheme.name")
        if issubclass(SCHEMES[name], Assembled) and "relaying" in table:
            check_choice(table["relaying"], RULES, "scheme.relaying")
        keys = keys_of_scheme(name, table.get("relaying"), table.get("precoding"))
        if chooses_a_precoder(keys) and "precoding" in table:
            if isinstance(table["precoding"], Mapping | list):
                raise ValueError(
                    "scheme.precoding: one name serves all nodes; a precoder of your own can go by aim.sender"
                )
            check_choice(table["precoding"], PRECODERS, "scheme.precoding")
        return keys.model_validate(table)

    @field_validator("timing")
    @classmethod
    def _at_the_rate_of_ofdm(cls, timing: TimingKeys, info: ValidationInfo) -> TimingKeys:
        ofdm = info.data.get("ofdm")
        return ofdm.with_its_rate(timing) if ofdm else timing

    @field_validator("channel", mode="before")
    @classmethod
    def _with_the_keys_of_its_law(cls, table: Any) -> Any:
        return keys_of_channel(table.get("fading")).model_validate(table) if isinstance(table, Mapping) else table

    @field_validator("protocol", mode="before")
    @classmethod
    def _as_its_own_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        name = check_choice(table.get("name", "half-duplex"), PROTOCOLS, "protocol.name")
        if issubclass(PROTOCOLS[name], RelaySelection) and "rule" in table:
            table = {
                **table,
                "rule": check_choice(name_of_function("protocol.rule", table["rule"]), MERITS, "protocol.rule"),
            }
        return PROTOCOLS[name].model_validate({**table, "name": name})


def own_keys(choice: str, name: Any) -> set[str]:
    """The keys that come with this value of one of the `CHOICES`."""
    return set(_keys_of_part(choice, name))


def known_keys(table: Table) -> dict[str, str]:
    chosen, keys = dotted(table), dict(described_keys(ScenarioKeys))
    for choice in CHOICES:
        keys |= {key: text or keys.get(key, text) for key, text in _keys_of_part(choice, chosen.get(choice)).items()}
    return keys


def _keys_of_part(choice: str, name: Any) -> dict[str, str]:
    part = CHOICES[choice].get(str(name))
    return dict(described_keys(getattr(part, "parameters_type", part), choice.split(".")[0] + ".")) if part else {}
