"""Running one timeline."""

from collections.abc import Callable
from itertools import count
from typing import Any

from nodes.trace import Outcome, Trace
from sim.basics.errors import warn
from sim.runs.counts import Counts
from sim.runs.losses import losses_of
from sim.runs.result import Decoding, NodeUsage, RunResult
from sim.scenario.doubts import doubts_about
from sim.scenario.scenario import Scenario, ScenarioSource, operating_point, timeline_of
from topologies.network import relays_of


def run(scenario: ScenarioSource, *, progress: Callable[[int], None] | None = None) -> RunResult:
    """Simulate one N-frame timeline. `progress` gets the number of each frame that the destination has decided."""
    scenario = Scenario.load(scenario)
    timeline = timeline_of(scenario)
    warn(*doubts_about(scenario))
    done = count(1)

    def report(outcome: Outcome) -> None:
        if progress and timeline.is_final(outcome):
            progress(next(done))

    trace = timeline.run(on_outcome=report)
    warn(*trace.warnings)
    return result_of(scenario, trace)


def result_of(scenario: Scenario, trace: Trace, trial: int = 0) -> RunResult:
    """The result of one trial of a batch."""
    timeline = timeline_of(scenario)
    scheme, network, schedule = timeline.scheme, timeline.network, tuple(trace.slots)
    duration, order = schedule[-1].end, {node: index for index, node in enumerate(network)}
    events = sorted(trace.events_of(trial), key=lambda event: (event.start, order[event.node], event.frame))
    decodings = [_decoding(outcome, trial, scheme.has_waveforms) for outcome in trace.outcomes]
    decodings.sort(key=lambda decoding: (decoding.time, order[decoding.node]))
    final = [d for d in decodings if d.node == scheme.setting.flow_of(d.frame).destination]

    def counts(own: list[Decoding]) -> dict[str, Any]:
        errors = {"frame_errors": sum(d.is_wrong for d in own), "bit_errors": sum(d.bit_errors for d in own)}
        return {"frames": len(own), "bits": len(own) * scheme.message_bits, "has_ber": scheme.has_waveforms} | errors

    def usage(node: str) -> NodeUsage:
        energy = float(trace.energy[node][trial]) if node in trace.energy else 0.0
        sending = sum(event.end - event.start for event in events if (event.node, event.action) == (node, "transmit"))
        return NodeUsage(energy, sending / duration, trace.listening[node] / duration)

    snr_db, ebn0_db = operating_point(scenario)
    return RunResult(
        **counts(final),
        scenario=scenario,
        snr_db=snr_db,
        ebn0_db=ebn0_db,
        slots=len(schedule),
        duration=duration,
        throughput=timeline.all_frames * scheme.message_bits / timeline.charged_time(trace),
        relays={relay: Counts(**counts([d for d in decodings if d.node == relay])) for relay in relays_of(network)},
        nodes={node: usage(node) for node in network},
        timeline=events,
        schedule=schedule,
        losses=losses_of(
            events, [(d.node, d.frame) for d in decodings if d.is_wrong], [d.frame for d in final if d.is_wrong]
        ),
        decodings=decodings,
        genies=scheme.genies,
        figures=scheme.figures,
        warnings=(*doubts_about(scenario), *trace.warnings),
        idealisations=scheme.idealisations,
    )


def _decoding(outcome: Outcome, trial: int, has_bits: bool) -> Decoding:
    time, delay, errors, iterations = (
        int(values[trial]) for values in (outcome.time, outcome.delay, outcome.bit_errors, outcome.iterations)
    )
    passed = None if outcome.crc_passed is None else bool(outcome.crc_passed[trial])
    return Decoding(
        outcome.node, outcome.frame, time, delay, errors * has_bits, iterations, outcome.heard_until, passed, errors > 0
    )
