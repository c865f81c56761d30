"""What a sweep or a threshold search found at one grid point. Stores keep these as JSON."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

from sim.basics.naming import value_text
from sim.basics.version import package_version
from sim.runs.counts import Counts, FlowCounts, counted_in
from sim.runs.measures.measure import Measure
from sim.runs.model_version import model_version

Interval = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class _AtGridPoint:
    params: dict[str, Any]
    """The varied keys, or the arguments of its function."""
    stop: str
    snr_db: float | None = None
    ebn0_db: float | None = None
    power_dbm: float | None = None
    """With a budget."""
    sampling: str = "plain"
    """With importance, the rates, intervals and means are weighted, and the counts are raw."""
    note: str | None = None
    """Why a point was skipped, or what else a reader should know."""
    genies: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    idealisations: tuple[str, ...] = ()
    function: str | None = field(default=None, repr=False)
    """If a function made its scenario of the `params`: that function's name and a digest."""
    scenario: dict[str, Any] | None = field(default=None, repr=False)
    """Every key, for `Scenario.load`; None for a skipped point."""
    model_version: str = field(default="", repr=False)
    version: str = field(default_factory=package_version, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "model_version", self.model_version or model_version(self.scenario))

    def to_dict(self) -> dict[str, Any]:
        document = {key.name: getattr(self, key.name) for key in fields(self) if key.init and key.name != "weighted"}
        provenance = {name: document.pop(name) for name in ("scenario", "model_version", "version")}
        return {"params": self.params} | self._derived() | document | self._nested() | provenance

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        values = {key.name: document[key.name] for key in fields(cls) if key.init and key.name in document}
        values.update({name: tuple(value) for name, value in values.items() if isinstance(value, list)})
        return cls(**values)

    def _told(self, outcome: str) -> str:
        place = ", ".join(f"{key} = {value_text(value)}" for key, value in self.params.items())
        return f"<{type(self).__name__}{f' at {place}' * bool(place)}: {outcome}>"

    def _derived(self) -> dict[str, Any]:
        return {}

    def _nested(self) -> dict[str, Any]:
        return {}


@dataclass(frozen=True, kw_only=True, repr=False)
class SweepPoint(Counts, _AtGridPoint):
    """`stop` is errors, frames, time or precision; skipped for an impossible point; or unfinished."""

    trials: int = 0
    """Independent timelines, on which the intervals rest."""
    ber_interval: Interval | None = (0.0, 1.0)
    fer_interval: Interval = (0.0, 1.0)
    throughput: float | None = None
    goodput: float | None = None
    delay: float | None = None
    energy: float | None = None
    """What all nodes really sent for each information bit, in P₀ · periods."""
    goodput_interval: Interval | None = None
    delay_interval: Interval | None = None
    """This and the next six are there with traffic, with several flows, and for a protocol that reacts."""
    delay_p95: float | None = None
    drops: int | None = None
    occupancy: float | None = None
    occupancy_interval: Interval | None = None
    age: float | None = None
    age_interval: Interval | None = None
    flows: tuple[FlowCounts, ...] = field(default=(), repr=False)
    approximate_ber: float | None = None
    """By the scheme's formula, where it has one."""
    theory_fer: float | None = None
    """The exact value, where one is known."""
    theory_ber: float | None = None
    relays: dict[str, Counts] = field(default_factory=dict)
    measures: dict[str, Measure] = field(default_factory=dict)
    """The built-in ones that the scenario chose, and those that its stories and rules recorded."""
    # These stay the properties of `Counts`. As fields, `pandas.DataFrame(points)` finds them.
    ber: float = field(init=False, compare=False)
    fer: float = field(init=False, compare=False)

    @property
    def drop_rate(self) -> float | None:
        return None if self.drops is None else self.drops / self.frames

    @property
    def extent(self) -> int:
        return self.frames

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        relays = {relay: Counts(**counted_in(counts)) for relay, counts in document["relays"].items()}
        flows = list(map(FlowCounts.from_dict, document.get("flows", ())))
        weighted = counted_in(document)["weighted"]
        measures = {name: Measure.from_dict(own) for name, own in document.get("measures", {}).items()}
        nested = {"relays": relays, "flows": flows, "weighted": weighted, "measures": measures}
        return super().from_dict(document | nested)

    def __repr__(self) -> str:
        rates = f"FER {self.fer:.3g}{f', BER {self.ber:.3g}' * self.has_ber} from {self.frames:,} frames"
        return self._told(rates + " with weights" * bool(self.weighted) if self.frames else self.stop)

    def _derived(self) -> dict[str, Any]:
        return self.counts() if self.frames else {"ber": None, "fer": None}

    def _nested(self) -> dict[str, Any]:
        relays = {relay: counts.counts() for relay, counts in self.relays.items()}
        measures = {name: measure.to_dict() for name, measure in self.measures.items()}
        return {"relays": relays, "flows": [flow.to_dict() for flow in self.flows], "measures": measures}


@dataclass(frozen=True)
class Probe:
    """One SNR that a search tried."""

    snr_db: float
    rate: float
    """Or the value of another quantity."""
    low: float
    high: float
    frames: int
    frame_errors: int
    stop: str


@dataclass(frozen=True, kw_only=True, repr=False)
class ThresholdPoint(_AtGridPoint):
    """`stop` is found; floor, always-met or unsure, with no `snr_db`; skipped; or unfinished."""

    metric: str
    """ber, fer, exit, or the quantity whose level was searched for."""
    target: float
    snr_interval: tuple[float | None, float | None] = (None, None)
    """None for an end that no probe bounds."""
    bottleneck: str | None = None
    """relay or destination."""
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    """Those of the search: `tolerance_db`, `max_errors` or `precision`, and `max_frames`."""
    probes: tuple[Probe, ...] = field(default=(), repr=False)

    @property
    def goal(self) -> str:
        if self.metric == "exit":
            return "an open EXIT tunnel"
        return f"{self.metric.upper() if self.metric in ('ber', 'fer') else self.metric} {self.target:g}"

    @property
    def extent(self) -> int:
        return 0 if self.stop == "unfinished" else sum(probe.frames for probe in self.probes)

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        return super().from_dict(document | {"probes": [Probe(**probe) for probe in document["probes"]]})

    def __repr__(self) -> str:
        return self._told(self.stop if self.snr_db is None else f"{self.goal} at an SNR of {self.snr_db:.2f} dB")

    def _nested(self) -> dict[str, Any]:
        return {"probes": [asdict(probe) for probe in self.probes]}
