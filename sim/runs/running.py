"""Running one timeline."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

from nodes.books.books import NEVER
from nodes.books.trace import Event, Outcome, Trace
from nodes.timeline import Timeline
from protocols.contracts.schedules import Slot
from sim.basics.errors import warn
from sim.runs.counts import Counts, FlowCounts
from sim.runs.losses import losses_of
from sim.runs.result import Decoding, LinkSnr, NodeUsage, RunResult
from sim.scenario.building.timelines import timeline_of
from sim.scenario.doubts import doubts_about
from sim.scenario.plugins.registry import notice_edits
from sim.scenario.scenario import Scenario, ScenarioSource
from topologies.network import power_of


def run(scenario: ScenarioSource, *, progress: Callable[[int], None] | None = None) -> RunResult:
    """Simulate one N-frame timeline. `progress` gets the number of frames that their destinations have decided."""
    notice_edits()
    scenario = Scenario.load(scenario)
    warn(*doubts_about(scenario))
    done = count(1)

    def report(outcome: Outcome) -> None:
        if progress and outcome.is_final:
            progress(next(done))

    trace = timeline_of(scenario).run(on_outcome=report)
    warn(*trace.warnings)
    return result_of(scenario, trace)


def result_of(scenario: Scenario, trace: Trace, trial: int = 0) -> RunResult:
    """The result of one trial of a batch."""
    timeline, counter = timeline_of(scenario), trace.counter
    scheme, order = timeline.scheme, {node: index for index, node in enumerate(timeline.network)}
    duration, schedule = int(counter.duration[trial]), tuple(trace.slots_of(trial))
    books = timeline.books(trace)
    errors, delays = books.bit_errors[..., trial], books.delays[:, trial]
    charged, counted_time = int(books.charged[trial]), int(books.duration[trial])
    events = sorted(trace.events_of(trial), key=lambda event: (event.start, order[event.node], event.end, event.frame))

    def counts(own: np.ndarray) -> dict[str, Any]:
        own = own[own >= 0]
        of_bits = {"bits": len(own) * scheme.message_bits, "bit_errors": int(own.sum()) * scheme.has_waveforms}
        return {"frames": len(own), "frame_errors": int((own > 0).sum()), "has_ber": scheme.has_waveforms} | of_bits

    def decodings(outcomes: list[Outcome]) -> list[Decoding]:
        made = [_decoding(each, trace, trial, scheme.has_waveforms) for each in outcomes if _of(each.is_made, trial)]
        return sorted(made, key=lambda decoding: (decoding.time, order[decoding.node]))

    def flow_counts(first: int) -> FlowCounts:
        own, flow = slice(first, None, counter.flows), scheme.setting.flows[first]
        goodput = int((errors[0, own] == 0).sum()) * scheme.message_bits / charged
        return FlowCounts(
            **counts(errors[0, own]),
            between=flow[:2],
            route=scheme.routes[first],
            goodput=goodput,
            delay=_mean(delays[own]),
        )

    decided, lost = decodings(trace.outcomes), (np.flatnonzero(counter.bit_errors[0, :, trial]) + 1).tolist()
    fates = {
        frame + 1: "it was dropped from a full queue" if counter.dropped[frame, trial] else "it was never delivered"
        for frame in np.flatnonzero(counter.delivered[:, trial] == NEVER).tolist()
    }
    return RunResult(
        **counts(errors[0]),
        scenario=scenario,
        snr_db=timeline.snr_db,
        slots=len(schedule),
        duration=duration,
        warm_up_time=int(books.start[trial]),
        throughput=int(books.sent[trial]) * scheme.message_bits / charged,
        delay=_mean(delays),
        delay_p95=float(np.quantile(delays[delays >= 0], 0.95, method="inverted_cdf")) if (delays >= 0).any() else None,
        drops=int(books.dropped[trial]),
        occupancy=float(counter.waiting[trial]) / counted_time,
        age=float(books.age[trial]) / counted_time,
        flows=list(map(flow_counts, range(counter.flows))),
        links=_links(timeline, schedule),
        relays={relay: Counts(**counts(errors[row])) for relay, row in counter.rows.items()},
        nodes=_usage(timeline, trace, events, trial),
        timeline=events,
        schedule=schedule,
        losses=losses_of(events, [(d.node, d.frame) for d in decided if d.is_wrong], lost, fates),
        decodings=decided,
        attempts=decodings(trace.attempts),
        genies=scheme.genies,
        figures=scheme.figures,
        warnings=(*doubts_about(scenario), *trace.warnings),
        idealisations=idealisations_of(timeline),
    )


def idealisations_of(timeline: Timeline) -> tuple[str, ...]:
    """Those that depend on the parts. A report adds the general ones."""
    control, network = timeline.timing.control, timeline.network
    statements = {
        "Control messages take no time, and are never lost.": timeline.reacting
        and not (control.delay or control.length or control.loss),
        "A listener notices when a control message is lost.": timeline.reacting and control.loss,
        "A full-duplex relay cancels its own signal perfectly.": any(
            is_one and not network.has_edge(node, node) for node, is_one in network.nodes(data="is_full_duplex")
        ),
    }
    return (*timeline.scheme.idealisations, *(statement for statement, holds in statements.items() if holds))


def _of(values: Any, trial: int) -> Any:
    return values[trial] if isinstance(values, np.ndarray) else values


def _mean(delays: np.ndarray) -> float | None:
    return float(delays[delays >= 0].mean()) if (delays >= 0).any() else None


def _decoding(outcome: Outcome, trace: Trace, trial: int, has_bits: bool) -> Decoding:
    time, errors, iterations, heard_until = (
        int(_of(values, trial))
        for values in (outcome.time, outcome.bit_errors, outcome.iterations, outcome.heard_until)
    )
    passed = None if outcome.crc_passed is None else bool(_of(outcome.crc_passed, trial))
    delay = time - int(trace.counter.born[outcome.frame - 1, trial])
    return Decoding(
        outcome.node, outcome.frame, time, delay, errors * has_bits, iterations, heard_until, passed, errors > 0
    )


def _usage(timeline: Timeline, trace: Trace, events: Sequence[Event], trial: int) -> dict[str, NodeUsage]:
    counter, busy, until = trace.counter, defaultdict[tuple[str, bool], int](int), dict[tuple[str, bool], int]()
    for event in (event for event in events if event.action in ("transmit", "receive", "nothing")):
        key = event.node, event.action == "transmit"
        busy[key] += max(event.end - max(event.start, until.get(key, 0)), 0)
        until[key] = max(event.end, until.get(key, 0))
    energies, duration = {node: float(own[trial]) for node, own in counter.energy.items()}, int(counter.duration[trial])
    return {
        node: NodeUsage(energies.get(node, 0.0), busy[node, True] / duration, busy[node, False] / duration)
        for node in timeline.network
    }


def _links(timeline: Timeline, schedule: Sequence[Slot]) -> list[LinkSnr]:
    """Each in the direction in which it is first used. A moving link has its mean over the slots."""
    network, links = timeline.network, []
    used = {
        frozenset((t.sender, to)): (t.sender, to)
        for slot in schedule[::-1]
        for t in slot.transmissions
        for to in t.listeners
    }
    middles = [(slot.start + slot.end) / 2 for slot in schedule[:: 1 + len(schedule) // 200]] or [0]
    for a, b, link in network.edges(data=True):
        gain = float(np.mean(list(map(link["gain_at"], middles)))) if "gain_at" in link else link["gain"]
        sender, listener = used.get(frozenset((a, b)), (b, a) if network.nodes[a]["role"] == "destination" else (a, b))
        snr = gain * power_of(network, sender)
        links.append(LinkSnr((sender, listener), timeline.snr_db + 10 * math.log10(snr) if snr else -math.inf))
    return links
