"""The `channel` table."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    create_model,
)

from phy.channel.impairments import Impairments
from protocols.catalogue import CHANNELS
from protocols.channels.classical import CLASSICAL, AntennaCorrelation, NakagamiM, RicianK, Scattering
from protocols.channels.profiles import Delay, ProfileKey, scales
from protocols.contracts.channel import Channel, Coherence, Fading
from protocols.keys.needs import Needs, unless
from protocols.keys.table import Keys
from protocols.keys.times import Time, as_time
from sim.scenario.keys.problems import check_choice
from sim.scenario.keys.timing import MAX_PERIODS, TimingKeys

OF_THE_CLASSICAL = "rician_k", "nakagami_m", "doppler_hz", "antenna_correlation", "profile", "delay_spread"
"""The keys of the classical laws. Every `channel` table has them, for the links that have such a law."""
MAX_PILOTS = 100_000
_LAWS_WITH = {"doppler_hz": "rayleigh or rician", "antenna_correlation": "rayleigh or rician", "profile": "rayleigh"}
_WORDS = "symbol", "block", "frame", "timeline"


def _coherence(value: Any) -> str | Time:
    if value in _WORDS:
        return value
    try:
        time = as_time(float(value) if isinstance(value, str) and value.replace(".", "", 1).isdigit() else value)
    except ValueError:
        time = 0
    if not time:
        raise ValueError(f'give {", ".join(_WORDS)}, whole symbol periods from 1, or text such as "2 ms", not {value}')
    return "timeline" if time == float("inf") else time


def _having(key: str, remedy: str) -> Needs:
    """A link that has a value of its own does not count."""
    return Needs(
        lambda use: any(getattr(own.channel, key, None) == use[f"channel.{key}"] for own in use.fadings), remedy
    )


Law = Annotated[str, AfterValidator(lambda name: check_choice(name, CHANNELS))]
CoherenceKey = Annotated[
    Literal["symbol", "block", "frame", "timeline"] | Time, PlainValidator(_coherence), PlainSerializer(lambda v: v)
]
_FADING = Needs(lambda use: use.fades, "with channel.fading = rayleigh or rician or nakagami, or another that fades")
_SCALED = Needs(
    lambda use: any(
        scales(getattr(own.channel, "profile", None))
        or (own.law not in CLASSICAL and hasattr(own.channel, "delay_spread"))
        for own in use.fadings
    ),
    "with channel.profile = tdl-a to tdl-e; other profiles have delays of their own",
)
_WITH_ARRAYS = Needs(
    lambda use: any(own["antennas"] * own.get("elements", 1) > 1 for _, own in use.network.nodes(data=True)),
    "where a node has two or more topology.antennas, or a surface two or more elements",
)


def _some_pilots(value: object) -> object:
    if value == 0:
        raise ValueError(
            "with none, a receiver would know nothing. Give 1 or more; or leave it out for exact knowledge"
        )
    return value


class ChannelKeys(Keys):
    fading: Law = Field(
        "none",
        description="On every link: none (AWGN); rayleigh, rician or nakagami, with unit mean power; trace, which"
        " plays channel.file; or a channel of your own.",
    )
    coherence: Annotated[CoherenceKey, _FADING] = Field(
        "block",
        description="A new fade for each symbol, each space-time block (one symbol, or Alamouti's two), each"
        ' transmission (frame), or each timeline; or after each such time from 0, as "2 ms" or in periods.',
    )
    reciprocal: Annotated[bool, _FADING] = Field(False, description="Whether both directions of a link share its fade.")
    rician_k: Annotated[RicianK, _having("rician_k", "with channel.fading = rician")] = 1.0
    nakagami_m: Annotated[NakagamiM, _having("nakagami_m", "with channel.fading = nakagami")] = 2.0
    doppler_hz: Annotated[float | None, unless("channel.coherence", "timeline")] = Field(
        None,
        ge=0,
        description="For rayleigh and rician: the largest Doppler shift. Fades are then correlated along the whole"
        " timeline (Clarke's model), and coherence says how often they are sampled.",
    )
    profile: ProfileKey | None = Field(
        None,
        description="For rayleigh, with ofdm: the echoes. tdl-a to tdl-e, with channel.delay_spread; tdl-a30, tdl-b100"
        ' or tdl-c300; or taps, as [{ delay = "0 ns", power_db = 0 }, …], each perhaps with kind = "line-of-sight".',
    )
    delay_spread: Annotated[Delay | None, _SCALED] = Field(
        None, description='For tdl-a to tdl-e: the root-mean-square delay, such as "300 ns".'
    )
    antenna_correlation: Annotated[AntennaCorrelation, _WITH_ARRAYS] = 0.0
    shadowing_db: float = Field(
        0.0, ge=0, le=20, description="The standard deviation of log-normal shadowing; one draw a link and timeline."
    )
    estimation_error: float = Field(
        0.0,
        ge=0,
        lt=1,
        description="The variance of the error in each channel estimate, over the link's mean power. Receivers count"
        " it as noise.",
    )
    pilots: Annotated[int | None, BeforeValidator(_some_pilots)] = Field(
        None,
        ge=1,
        le=MAX_PILOTS,
        description="P: the pilot symbols for each fade and send antenna. They cost time and energy, and at the mean"
        " SNR γ they leave the estimation error 1/(1 + P·γ). With OFDM, each is a whole OFDM symbol.",
    )
    evm: float = Field(
        0.0,
        ge=0,
        le=1,
        description="Each sender's distortion, as a share of its signal's amplitude: 0.1 is 10%. Receivers count it as"
        " noise.",
    )

    @property
    def impairments(self) -> Impairments:
        return Impairments(self.shadowing_db, self.estimation_error, self.evm)

    def as_fading(self, timing: TimingKeys, own: Mapping[str, Any] | None = None) -> Fading:
        """`own` has a link's keys, which replace these. Raises ValueError, naming the key."""
        own = own or {}
        law = own.get("fading", self.fading)
        kind = CHANNELS[law]
        for key in own.keys() - {"fading", "coherence", *OF_THE_CLASSICAL, *kind.model_fields}:
            raise ValueError(f"{key} is no key of fading = {law}")
        inherited = dict(self) if law == self.fading or law in CLASSICAL else {}
        values = {key: value for key, value in (inherited | dict(own)).items() if key in kind.model_fields}
        for key, laws in _LAWS_WITH.items():
            # The scenario's value passes to a link with another law only if that can have one.
            unset = ChannelKeys.model_fields[key].default
            if own.get(key, unset if "fading" in own else getattr(self, key)) != unset and key not in kind.model_fields:
                raise ValueError(f"channel.{key}: it needs channel.fading = {laws}, not {law}")
        if (values.get("doppler_hz") or 0) > timing.symbol_rate / 2:
            rate = timing.symbol_rate
            raise ValueError(f"channel.doppler_hz: it can be at most half of timing.symbol_rate, {rate:g}")
        channel, coherence = _built(kind, values), _in_periods(own.get("coherence", self.coherence), timing)
        return Fading(law, channel, coherence, channel.change if isinstance(channel, Scattering) else None)


def keys_of_channel(name: object) -> type[ChannelKeys]:
    """The `channel` table, which also has the keys of this law."""
    kind = CHANNELS.get(str(name))
    return ChannelKeys if kind is None or name in CLASSICAL else _joined(kind)


@lru_cache(maxsize=64)
def _joined(kind: type[Channel]) -> type[ChannelKeys]:
    if taken := kind.model_fields.keys() & ChannelKeys.model_fields.keys() - set(OF_THE_CLASSICAL):
        raise ValueError(f"channel.{taken.pop()} is a key of every channel; rename that attribute of {kind.__name__}")
    fields: dict[str, Any] = {name: (field.annotation, field) for name, field in kind.model_fields.items()}
    return create_model(ChannelKeys.__name__, __base__=ChannelKeys, **fields)


def _built(kind: type[Channel], values: dict[str, Any]) -> Channel:
    try:
        return kind(**values)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(["channel", *map(str, problem["loc"])])
        raise ValueError(f"{key}: {problem['msg'].removeprefix('Value error, ')}") from None


def _in_periods(coherence: Any, timing: TimingKeys) -> Coherence:
    if coherence in _WORDS:
        return coherence
    if not 1 <= (periods := timing.periods(coherence)) <= MAX_PERIODS:
        raise ValueError(f"channel.coherence: a time lies between 1 and {MAX_PERIODS:.0e} symbol periods")
    return periods
