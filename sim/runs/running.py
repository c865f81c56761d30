"""Running one timeline."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from nodes.books.books import NEVER, Books
from nodes.books.trace import Event, Outcome
from nodes.timeline import Timeline
from protocols.contracts.schedules import Slot
from sim.basics.errors import warn
from sim.runs.counts import Counts, FlowCounts
from sim.runs.idealisations import idealisations_of
from sim.runs.losses import losses_of
from sim.runs.measures.sums import MeasureSums, doubts_about_values
from sim.runs.result import Decoding, LinkSnr, NodeUsage, RunResult
from sim.scenario.building.timelines import timelines_of
from sim.scenario.doubts import doubts_about
from sim.scenario.plugins.registry import notice_edits
from sim.scenario.scenario import Scenario, ScenarioSource
from topologies.network import (
    DESTINATION,
    EAVESDROPPER,
    INTERFERER,
    SURFACE,
    Network,
    participants_of,
    power_of,
)
from topologies.surfaces import best_gain


def run(scenario: ScenarioSource, *, progress: Callable[[int], None] | None = None) -> RunResult:
    """Simulate one N-frame timeline. `progress` gets the number of frames that their destinations have decided."""
    notice_edits()
    scenario = Scenario.load(scenario)
    warn(*doubts_about(scenario))
    done = count(1)

    def report(outcome: Outcome) -> None:
        if progress and outcome.is_final:
            progress(next(done))

    result, warnings = run_trial(scenario, on_outcome=report)
    warn(*warnings)
    return result


def run_trial(
    scenario: Scenario,
    batch: int = 0,
    trials: int = 1,
    trial: int = 0,
    on_outcome: Callable[[Outcome], None] | None = None,
) -> tuple[RunResult, list[str]]:
    """One trial of a batch, and the warnings that came up in the run."""
    timeline, name, members = next(g for g in timelines_of(scenario).groups(batch, trials) if trial in g.trials)
    place = members.tolist().index(trial)
    books = timeline.run(name, len(members), on_outcome, traced=place)
    network = timeline.network_in(name, len(members), place)
    return result_of(scenario, timeline, books, place, network), list(books.trace.warnings)


def result_of(
    scenario: Scenario, timeline: Timeline, books: Books, trial: int = 0, network: Network | None = None
) -> RunResult:
    """Of one trial of a batch. With random relays, `network` is that trial's."""
    network = timeline.network if network is None else network
    scheme, trace, order = timeline.scheme, books.trace, books.nodes
    duration, schedule = int(books.duration[trial]), tuple(trace.slots_of(trial))
    summary = timeline.summary(books)
    errors, delays = summary.bit_errors[..., trial], summary.delays[:, trial]
    charged, counted_time = int(summary.charged[trial]), int(summary.duration[trial])
    sleeps = [Event(node, "sleep", 0, start, end) for node, start, end in books.sleeps.of_trial(trial, duration)]
    events = [event for event in trace.events_of(trial) if event.frame or event.start < duration] + sleeps
    events.sort(key=lambda event: (event.start, order[event.node], event.end, event.frame))

    def counts(own: np.ndarray) -> dict[str, Any]:
        own = own[own >= 0]
        of_bits = {"bits": len(own) * scheme.message_bits, "bit_errors": int(own.sum()) if timeline.has_bits else 0}
        return {"frames": len(own), "frame_errors": int((own > 0).sum()), "has_ber": timeline.has_bits} | of_bits

    def decodings(outcomes: list[Outcome]) -> list[Decoding]:
        made = [_decoding(each, books, trial, timeline.has_bits) for each in outcomes if _of(each.is_made, trial)]
        return sorted(made, key=lambda decoding: (decoding.time, order[decoding.node]))

    def flow_counts(first: int) -> FlowCounts:
        own, flow = slice(first, None, books.flows), scheme.setting.flows[first]
        goodput = int((errors[0, own] == 0).sum()) * scheme.message_bits / charged
        return FlowCounts(
            **counts(errors[0, own]),
            between=flow[:2],
            route=scheme.routes[first],
            goodput=goodput,
            delay=_mean(delays[own]),
        )

    decided, lost = decodings(trace.outcomes), (np.flatnonzero(books.bit_errors[0, :, trial]) + 1).tolist()
    fates = {
        frame + 1: "it was dropped from a full queue" if books.drops.values[frame, trial] else "it was never delivered"
        for frame in np.flatnonzero(books.delivery.values[:, trial] == NEVER).tolist()
    }
    beside = [f"the interferer {node}" for node in timeline.propagation.interferers]
    if timeline.propagation.impairments.evm:
        beside.append("the distortion")
    sums = {name: MeasureSums().with_values(own.of_trial(trial)) for name, own in timeline.values(books).items()}
    for doubt in doubts_about_values(sums):
        trace.warn(doubt)
    return RunResult(
        **counts(errors[0]),
        scenario=scenario,
        snr_db=timeline.snr_db,
        slots=len(schedule),
        duration=duration,
        warm_up_time=int(summary.start[trial]),
        throughput=int(summary.sent[trial]) * scheme.message_bits / charged,
        delay=_mean(delays),
        delay_p95=float(np.quantile(delays[delays >= 0], 0.95, method="inverted_cdf")) if (delays >= 0).any() else None,
        drops=int(summary.dropped[trial]),
        occupancy=float(summary.waiting[trial]) / counted_time,
        age=float(summary.age[trial]) / counted_time,
        flows=list(map(flow_counts, range(books.flows))),
        links=_links(network, timeline.snr_db, schedule),
        network=network,
        relays={relay: Counts(**counts(errors[row])) for relay, row in books.relays.items()},
        nodes=_usage(network, books, events, trial),
        timeline=events,
        schedule=schedule,
        losses=losses_of(events, [(d.node, d.frame) for d in decided if d.is_wrong], lost, fates, beside),
        decodings=decided,
        attempts=decodings(trace.attempts),
        genies=scheme.genies,
        figures=scheme.figures,
        measures={name: own.measure() for name, own in sums.items()},
        warnings=(*doubts_about(scenario), *trace.warnings),
        idealisations=idealisations_of(timeline),
    )


def _of(values: Any, trial: int) -> Any:
    return values[trial] if isinstance(values, np.ndarray) else values


def _mean(delays: np.ndarray) -> float | None:
    return float(delays[delays >= 0].mean()) if (delays >= 0).any() else None


def _decoding(outcome: Outcome, books: Books, trial: int, has_bits: bool) -> Decoding:
    time, errors, iterations, heard_until = (
        int(_of(values, trial))
        for values in (outcome.time, outcome.bit_errors, outcome.iterations, outcome.heard_until)
    )
    passed = None if outcome.crc_passed is None else bool(_of(outcome.crc_passed, trial))
    delay = time - int(books.born[outcome.frame - 1, trial])
    return Decoding(
        outcome.node, outcome.frame, time, delay, errors * has_bits, iterations, heard_until, passed, errors > 0
    )


def _usage(network: Network, books: Books, events: Sequence[Event], trial: int) -> dict[str, NodeUsage]:
    listening, until = defaultdict[str, int](int), defaultdict[str, int](int)
    for event in (event for event in events if event.action in ("receive", "nothing")):
        listening[event.node] += max(event.end - max(event.start, until[event.node]), 0)
        until[event.node] = max(event.end, until[event.node])
    energies, airtimes = (account.values[:, trial].tolist() for account in (books.node_energy, books.airtime))
    duration, lines = int(books.duration[trial]), books.nodes
    sleeps = books.sleeps.between(0 * books.duration, books.duration)[:, trial].tolist()
    usage, hardware = {}, books.hardware
    for node in participants_of(network):
        sending, asleep = round(airtimes[lines[node]]), sleeps[lines[node]]
        idle = hardware.idle_energy(duration, sending, asleep)
        shares = (periods / duration for periods in (sending, listening[node], asleep))
        usage[node] = NodeUsage(energies[lines[node]] + idle, *shares)
    return usage


def _links(network: Network, snr_db: float, schedule: Sequence[Slot]) -> list[LinkSnr]:
    """One that serves both ways is in the direction of its first use. A moving one has its mean over the slots.

    Surfaces count in the links that they serve, with all their paths in phase.
    """
    used = [(sent.sender, to) for slot in schedule for sent in slot.transmissions for to in sent.listeners]
    first_use = {frozenset(way): way for way in reversed(used)}
    middles = [(slot.start + slot.end) / 2 for slot in schedule[:: 1 + len(schedule) // 200]] or [0]

    def mean_gain(link: Mapping[str, Any]) -> float:
        return float(np.mean(list(map(link["gain_at"], middles)))) if "gain_at" in link else link["gain"]

    links = []
    for a, b in network.edges:
        if SURFACE in (network.nodes[a]["role"], network.nodes[b]["role"]):
            continue
        gain = best_gain(network, a, b, mean_gain)
        if not network.is_directed():
            is_turned = (
                network.nodes[a]["role"] in (DESTINATION, EAVESDROPPER) or network.nodes[b]["role"] == INTERFERER
            )
            a, b = first_use.get(frozenset((a, b)), (b, a) if is_turned else (a, b))
        snr = gain * power_of(network, a)
        links.append(LinkSnr((a, b), snr_db + 10 * math.log10(snr) if snr else -math.inf))
    return links
