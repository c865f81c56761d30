"""The `traffic` and `control` tables."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from nodes.timing import Control
from nodes.traffic import Traffic
from protocols.contracts.policy import POLICIES
from protocols.keys.needs import Needs, unless
from protocols.keys.table import Keys
from protocols.keys.times import Duration
from sim.scenario.keys.problems import check_choice
from sim.scenario.keys.timing import MAX_PERIODS, TimingKeys
from sim.scenario.plugins.registry import name_of_function
from topologies.network import surfaces_of

_ARRIVING = Needs(unless("traffic.arrivals", "saturated").holds, "with traffic.arrivals = poisson or periodic")
_TOLD = Needs(
    lambda use: use.has_feedback, "for a protocol that reacts, such as harq, max-link or two-way, or for incremental"
)
_MEASURED = Needs(
    lambda use: (
        use.scheme.setting.precoder
        or surfaces_of(use.network)
        or (use.reacts and use["protocol.name"] not in ("harq", "two-way", "csma"))
        or any(slot.has_one_sender and len(slot.transmissions) > 1 for slot in use.schedule)
    ),
    "where links are measured: for a precoder or a surface, with max-link, or with relay-selection or best-relay among"
    " 2 or more",
)
_CHANGING = Needs(
    lambda use: use["topology.movement"] or any(own.fades and own.coherence != "timeline" for own in use.fadings),
    "where links change within a timeline; give channel.fading and channel.doppler_hz",
)
_CHOOSING = Needs(
    lambda use: use.scheme.setting.protocol.action_space is not None, "for a protocol that calls node.choose"
)
_FADING = Needs(lambda use: use.fades, "with channel.fading")


class TrafficKeys(Keys):
    arrivals: Literal["saturated", "poisson", "periodic"] = Field(
        "saturated", description="saturated: a source always has a frame. Or poisson, or periodic."
    )
    load: Annotated[float, _ARRIVING] = Field(
        0.5, ge=1e-6, le=1e6, description="Each flow's mean arrivals in the time of one transmission."
    )
    queue: Annotated[int | None, _ARRIVING] = Field(
        None, ge=1, description="How many frames can wait at a source, from 1; one more is dropped. If not given, all."
    )

    def as_traffic(self) -> Traffic | None:
        return None if self.arrivals == "saturated" else Traffic(self.arrivals, self.load, self.queue)


class ControlKeys(Keys):
    delay: Annotated[Duration, _TOLD] = Field(0, description="From the end of a control message until it is known.")
    length: Annotated[Duration, _TOLD] = Field(
        0, description="The time that one takes to send, on a channel of its own."
    )
    loss: Annotated[float, _TOLD] = Field(0.0, ge=0, lt=1, description="The chance that one is lost.")
    measurement_age: Annotated[Duration, _MEASURED, _CHANGING] = Field(
        0,
        description="How out of date a link's measurement is, also for beams and surfaces. It needs"
        " channel.doppler_hz, or a time as channel.coherence.",
    )
    measurement_correlation: Annotated[float, _MEASURED, _FADING] = Field(
        1.0,
        ge=0,
        le=1,
        description="ρ: a node, a beam or a surface judges a link by ρ · h + √(1 − ρ²) · w, where h is its fade and w"
        " is new.",
    )
    policy: Annotated[str | None, _CHOOSING] = Field(
        None, description="Who answers node.choose: random, or a function of your own from an observation to an action."
    )

    @field_validator("policy", mode="before")
    @classmethod
    def _is_known(cls, policy: object) -> object:
        return (
            None
            if policy is None
            else check_choice(name_of_function("control.policy", policy), POLICIES, "control.policy")
        )

    def in_periods(self, timing: TimingKeys) -> Control:
        times = {key: timing.periods(getattr(self, key)) for key in ("delay", "length", "measurement_age")}
        for key in (key for key, periods in times.items() if periods > MAX_PERIODS):
            raise ValueError(f"control.{key}: the limit is {MAX_PERIODS:.0e} symbol periods")
        return Control(loss=self.loss, measurement_correlation=self.measurement_correlation, **times)
