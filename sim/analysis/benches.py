"""A scenario's EXIT stages, on signals from the simulator's own medium."""

from collections.abc import Mapping
from functools import partial

from nodes.air.medium import Emission, Medium
from phy.arrays import Samples
from phy.information.exit_curves import Meter
from phy.information.mutual_information import Method
from phy.randomness import stream
from protocols.contracts.roles import Reception
from protocols.theory.bench import Bench
from protocols.theory.charts import stages_of
from protocols.theory.stages.stage import Stage
from sim.analysis.refusals import refusals, refuse_impairments, refuse_repeating_relays
from sim.basics.errors import InputError
from sim.scenario.building.timelines import fading_of, scheme_of
from sim.scenario.scenario import Scenario

CURVE_BITS = 100_000
"""The frame on which curves are measured, whatever the scenario's own is: they describe long frames."""


def stages_at(scenario: Scenario, snr_db: float, method: Method = "averaging") -> list[Stage]:
    bench = bench_at(scenario, snr_db, method)
    with refusals():
        return stages_of(scheme_of(scenario), bench)


def bench_at(scenario: Scenario, snr_db: float, method: Method = "averaging") -> Bench:
    """The fades and the noise are the same at every SNR, so that the tunnel opens smoothly."""
    if scenario.channel.fading != "none" and scenario.channel.coherence == "frame":
        raise InputError('channel.coherence: EXIT charts and designs need fades that average out; use "block"')
    refuse_impairments(scenario, "EXIT charts and designs", "shadowing_db", "doppler_hz")
    refuse_repeating_relays(scenario, "EXIT charts")
    network, fading = scenario.network(), fading_of(scenario)

    def air(listener: str, wanted: str, waveforms: Mapping[str, Samples]) -> Reception:
        streams = partial(stream, scenario.seed, "bench", wanted)
        medium = Medium(network, fading, 10 ** (snr_db / 10), 1, streams, scenario.channel.impairments)
        for sender, waveform in waveforms.items():
            medium.emit(Emission(sender, 1, 0, waveform))
        return Reception.of(*medium.collect(listener, 0, waveforms[wanted].shape[-1]), [wanted])

    return Bench(air, Meter(method, scenario.seed))
