"""The experiments that count no errors. Each is one task for a worker."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from phy.channel.noise import complex_gaussian
from phy.codes.convolutional import trellis_of
from phy.codes.distance import free_distance
from phy.codes.embedded_interleaver import basis_correlations, embedded_interleaver
from phy.codes.interleaver import Interleaver
from phy.randomness import stream
from phy.soft_relaying import at_unit_power, encoded_reliability, soft_encode, soft_estimates
from protocols.papers.disc_codes import TABLE
from sim.analysis.exit_charts import exit_chart
from sim.analysis.rates import capacity
from sim.output.pictures.style import png_of
from sim.papers.papers import Experiment
from sim.papers.pictures import densities_figure, distances_figure
from sim.papers.values import Value, Values
from sim.runs.model_version import Model, adopt

# How far the methods' own Monte Carlo noise moves their results, from seed to seed.
_LIMIT_NOISE_DB, _EXIT_NOISE_DB = 0.03, 0.1


def analyse(experiment_json: str, model: Model) -> tuple[Values, bytes]:
    adopt(model)
    experiment = Experiment.model_validate_json(experiment_json)
    values, figure = ANALYSES[experiment.kind](experiment)
    return values, png_of(figure)


def _capacity(experiment: Experiment) -> tuple[Values, Figure]:
    result = capacity(experiment.scenario(), experiment.full.levels or None)
    values = {
        f"{name} at {level:g}": Value(rate)
        for name, rates in result.rates.items()
        for level, rate in zip(result.snr_db, rates, strict=True)
    }
    for suffix, limits in (("", result.limit_snr_db), (" ebn0", result.limit_ebn0_db)):
        values |= {name + suffix: Value(at, _LIMIT_NOISE_DB) for name, at in limits.items() if at is not None}
    return values, result.figure()


def _exit(experiment: Experiment) -> tuple[Values, Figure]:
    result = exit_chart(experiment.scenario(), find_threshold=experiment.with_threshold)
    values = {
        "open": Value(all(chart.is_open for chart in result.charts)),
        "reached": Value(min(max(chart.trajectory[-1]) for chart in result.charts)),
        "area": Value(result.charts[-1].first["area"]),
    }
    for name, at in (("threshold", result.threshold_snr_db), ("threshold ebn0", result.threshold_ebn0_db)):
        if at is not None:
            values[name] = Value(at, _EXIT_NOISE_DB)
    return values, result.figure()


def _distances(experiment: Experiment) -> tuple[Values, Figure]:
    curves, differing = {}, 0
    for series in experiment.series:
        codes = {states: code for states, code in TABLE[series.keys["topology.relays"]].items() if states > 2}
        distances = [free_distance(trellis_of(code.split(), recursive=False)).distance for code in codes.values()]
        differing += sum(ours != theirs for ours, theirs in zip(distances, series.published, strict=True))
        curves[series.label] = list(codes), distances, series.published
    return {"differing": Value(differing)}, distances_figure(curves)


def _noise(experiment: Experiment) -> tuple[Values, Figure]:
    """What is left of a relay's signal at the destination once its mean is taken off; all links alike."""
    values, samples, shape = {}, {}, (1000, 130)
    for series in experiment.series:
        snr, generator = 10 ** (series.keys["snr_db"] / 10), stream(0, "noise", series.label)
        llrs = 4 * snr + 4 * snr**0.5 * complex_gaussian(generator, shape).real
        estimates, correctness = soft_estimates(llrs, np.zeros(shape, np.uint8))
        reliability = encoded_reliability(estimates, correctness, 3)
        symbols, ((_, amplitude, _),) = at_unit_power(soft_encode(estimates, 0o7, 2), reliability)
        noise = (snr**0.5 * (symbols - amplitude) + complex_gaussian(generator, symbols.shape).real).ravel()
        samples[series.label] = noise
        values[f"{series.label}/distance"] = Value(float(stats.kstest(stats.zscore(noise), "norm").statistic), 0.004)
    return values, densities_figure(samples, np.linspace(-4, 4, 65), "Noise at the destination", with_gaussians=True)


def _correlations(experiment: Experiment) -> tuple[Values, Figure]:
    generator, length, repetitions = stream(0, "correlations"), 1024, 8
    bases = [Interleaver.random(length // 4, generator) for _ in range(100)]
    pairs = {
        "embedded": [[embedded_interleaver(base, number, length) for number in (1, 2)] for base in bases],
        "random": [[Interleaver.random(length, generator) for _ in range(2)] for _ in bases],
    }
    samples = {name: np.array([basis_correlations(a, b, repetitions) for a, b in own]) for name, own in pairs.items()}
    means = {name: own.mean(axis=1) / samples["random"].mean() for name, own in samples.items()}
    values = {name: Value(float(own.mean()), 2 * float(stats.sem(own))) for name, own in means.items()}
    return values, densities_figure(samples, np.arange(193.0, 1026, 32), "Basis correlation", with_gaussians=False)


ANALYSES: dict[str, Callable[[Experiment], tuple[Values, Figure]]] = {
    "capacity": _capacity,
    "exit": _exit,
    "distances": _distances,
    "noise": _noise,
    "correlations": _correlations,
}
