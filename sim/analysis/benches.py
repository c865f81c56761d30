"""A scenario's EXIT stages, on signals from the simulator's own medium."""

from collections.abc import Mapping
from dataclasses import replace

from nodes.air.emission import Emission
from nodes.air.links import Links
from nodes.air.medium import Medium
from nodes.air.propagation import Moment
from nodes.air.streams import Streams
from phy.arrays import Samples
from phy.information.exit_curves import Meter
from phy.information.mutual_information import Method
from protocols.contracts.signals import Reception
from protocols.theory.bench import Bench
from protocols.theory.charts import stages_of
from protocols.theory.stages.stage import Stage
from sim.analysis.refusals import refusals, refuse_impairments, refuse_repeating_relays
from sim.basics.errors import InputError
from sim.scenario.building.parts import scheme_of
from sim.scenario.building.timelines import timeline_of
from sim.scenario.scenario import Scenario

CURVE_BITS = 100_000
"""The frame on which curves are measured, whatever the scenario's own is: they describe long frames."""


def stages_at(scenario: Scenario, snr_db: float, method: Method = "averaging") -> list[Stage]:
    bench = bench_at(scenario, snr_db, method)
    with refusals():
        return stages_of(scheme_of(scenario), bench)


def bench_at(scenario: Scenario, snr_db: float, method: Method = "averaging") -> Bench:
    """The fades and the noise are the same at every SNR, so that the tunnel opens smoothly."""
    propagation = replace(timeline_of(scenario).propagation, snr_db=snr_db)
    if propagation.fading.fades and not propagation.fading.is_fast:
        raise InputError('channel.coherence: EXIT charts and designs need fades that average out; use "block"')
    refuse_impairments(scenario, "EXIT charts and designs", "shadowing_db", "doppler_hz")
    refuse_repeating_relays(scenario, "EXIT charts")

    def air(listener: str, wanted: str, waveforms: Mapping[str, Samples]) -> Reception:
        medium = Medium(Links.of(propagation, Streams(scenario.seed, f"bench/{wanted}", 1)))
        senders, start = [node for node in sorted(waveforms) if medium.network.has_edge(node, listener)], Moment(0, 0)
        emissions = [Emission(node, 1, start, waveforms[node], content=n) for n, node in enumerate(senders)]
        sound = medium.hear(listener, start, waveforms[wanted].shape[-1], emissions)
        return sound.reception([place for place, sender in enumerate(senders) if sender == wanted])

    return Bench(air, Meter(method, scenario.seed))
