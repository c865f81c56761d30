"""The `timing` table."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from nodes.timing import Timing
from protocols.contracts.use import Use
from protocols.keys.needs import Needs
from protocols.keys.table import Keys
from protocols.keys.times import WITH_UNIT, Duration, Time, as_time, periods_in

MAX_PERIODS = 10**12


def _intervals(value: Any) -> dict[str, list[list[Time]]]:
    advice = "give [start, end], or a list of those, for each relay, such as { relay1 = [0, 5000] }"
    if not isinstance(value, Mapping) or not all(isinstance(spans, list | tuple) for spans in value.values()):
        raise ValueError(advice)
    table = {
        node: spans if not spans or isinstance(spans[0], list | tuple) else [spans] for node, spans in value.items()
    }
    if not all(isinstance(span, list | tuple) and len(span) == 2 for spans in table.values() for span in spans):
        raise ValueError(advice)
    return {node: [list(map(as_time, span)) for span in spans] for node, spans in sorted(table.items())}


def counts_seconds(use: Use) -> bool:
    timed = ("timing.", "control.", "protocol.", "channel.coherence", "topology.links")
    has_units = any(WITH_UNIT.search(str(value)) for key, value in use.keys.items() if key.startswith(timed))
    has_rates = any(fading.has_doppler or not fading.is_known for fading in use.fadings)
    is_physical = use["budget.path_loss"] or use.network.graph.get("moves")
    return bool(not use.in_sweep or use.has_own_stories or has_units or has_rates or is_physical)


_IN_SECONDS = Needs(
    lambda use: use["ofdm.subcarriers"] or counts_seconds(use),
    "in a run, or with a budget, movement, a Doppler shift or a time in seconds; a sweep counts periods",
)
_BETWEEN_SLOTS = Needs(lambda use: len(use.schedule) > 1 or use.reacts, "with more than one slot; raise frames")


class TimingKeys(Keys):
    symbol_rate: Annotated[float, _IN_SECONDS] = Field(
        1e6, ge=1e-3, le=1e13, description='Symbol periods a second. Times below are periods, or text such as "2 ms".'
    )
    guard: Annotated[Duration, _BETWEEN_SLOTS] = Field(0, description="Idle time between any two slots.")
    decoding_delay: Duration = Field(0, description="A node's time to decode. A relay that is late misses its slot.")
    iteration_delay: Duration = Field(0, description="Its further time for each iteration that it makes.")
    down: Annotated[dict[str, Any], PlainValidator(_intervals), PlainSerializer(dict)] | None = Field(
        None, description="When a relay neither hears nor sends, such as { relay1 = [0, 5000] }. An end may be inf."
    )

    def in_periods(self, relays: Collection[str]) -> Timing:
        """Raises ValueError, naming the key."""
        durations = {key: self.periods(getattr(self, key)) for key in ("guard", "decoding_delay", "iteration_delay")}
        for key, periods in durations.items():
            if periods > MAX_PERIODS:
                raise ValueError(f"timing.{key}: the limit is {MAX_PERIODS:.0e} symbol periods")
        down = {}
        for node, spans in (self.down or {}).items():
            if node not in relays:
                raise ValueError(f"timing.down: {node} is no relay; there are {', '.join(relays) or 'none'}")
            down[node] = [(self.periods(start), self.periods(end)) for start, end in spans]
            if any(start >= end for start, end in down[node]):
                raise ValueError(f"timing.down.{node}: an interval must end after it starts")
        return Timing(**durations, down=down)  # type: ignore[arg-type]

    def periods(self, time: Time) -> int:
        """Rounded up."""
        periods = periods_in(time, self.symbol_rate)
        assert periods is not None
        return periods
