"""Each detector against matrices and sums built from the waveforms themselves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

from phy.channel.fading import add_faded
from phy.channel.noise import complex_gaussian
from phy.detection.detectors import detect
from phy.detection.mixture import Mixture
from phy.detection.qpsk_cancellation import cancel_qpsk
from phy.detection.repeated import repeated_detector
from phy.detection.superposition import Signal
from phy.modem.constellation import CONSTELLATIONS
from phy.modem.modem import Modem
from tests.oracles.codes import all_words, enumerated_extrinsics

DETECTORS = ["ignore", "hard-sic", "soft-sic", "mmse", "map"]
FORMATS = [
    pytest.param(("qpsk", 2), ("qpsk", 2), 2, id="two Alamouti"),
    pytest.param(("qpsk", 1), ("8psk", 1), 2, id="two single"),
    pytest.param(("bpsk", 1), ("16qam", 2), 3, id="mixed"),
    pytest.param(("8psk", 2), ("qpsk", 1), 1, id="one receive antenna"),
]


def slot(rng, formats, receive, periods=2, trials=1, snr=1.5):
    samples, signals, sent = complex_gaussian(rng, (trials, receive, periods)), [], []
    for (name, antennas), gain in zip(formats, (2, 1, 0.5), strict=False):
        modem = Modem(CONSTELLATIONS[name], antennas, periods * CONSTELLATIONS[name].bits)
        sent.append(rng.integers(0, 2, (trials, modem.coded_bits), np.uint8))
        waveform = modem.modulate(sent[-1])
        channel = complex_gaussian(rng, (trials, receive, antennas, periods // antennas), gain * snr)
        signals.append(Signal(modem, channel))
        add_faded(waveform, signals[-1].channel, samples)
    return samples, signals, sent


def heard(signal):
    """(words, antennas, 2 periods): the noiseless samples of every word."""
    channel = np.broadcast_to(signal.channel[0], (*signal.channel.shape[1:3], 2)).astype(complex)
    return np.einsum("rsp,wsp->wrp", channel, signal.modem.modulate(all_words(signal.modem.coded_bits)))


def stacked(samples):
    return np.concatenate([samples[..., 0], samples[..., 1].conj()], axis=-1)


class GaussianModel:
    """y = Σ column · symbol + n over four symbols, with full covariance matrices."""

    def __init__(self, samples, signals, priors):
        self.y, self.symbols = stacked(samples[0]), []
        for signal, prior in zip(signals, priors, strict=True):
            points = signal.modem.constellation.points
            alphabets = points, points.conj() if signal.modem.antennas == 1 else points
            pairs = np.array([(a, b) for a in alphabets[0] for b in alphabets[1]])
            columns = np.linalg.lstsq(pairs, stacked(heard(signal)))[0]
            self.symbols += zip(columns, alphabets, prior.reshape(2, -1), strict=True)
        self.beliefs = [self.moments(index, symbol[2]) for index, symbol in enumerate(self.symbols)]

    def moments(self, index, llrs):
        chances, points = softmax(-all_words(len(llrs)) @ llrs.astype(float)), self.symbols[index][1]
        return chances @ points, chances @ abs(points - chances @ points) ** 2

    def observe(self, index):
        """The symbol's LLRs, and the mean and precision of its observation."""
        column, points, prior = self.symbols[index]
        others = [(symbol[0], *self.beliefs[k]) for k, symbol in enumerate(self.symbols) if k != index]
        residual = self.y - sum(h * mean for h, mean, _ in others)
        inverse = np.linalg.inv(np.eye(len(self.y)) + sum(v * np.outer(h, h.conj()) for h, _, v in others))
        precision = (column.conj() @ inverse @ column).real
        mean = column.conj() @ inverse @ residual / precision
        return (
            enumerated_extrinsics(all_words(len(prior)), prior, -precision * abs(points - mean) ** 2),
            mean,
            precision,
        )

    def cancel(self, rounds, soft):
        llrs = [None] * 4
        for pair in [(0, 1), (2, 3)] * rounds:
            for index, (llrs[index], mean, precision) in [(index, self.observe(index)) for index in pair]:
                posterior = llrs[index] + self.symbols[index][2]
                m, v = self.moments(index, posterior if soft else 1e4 * np.sign(posterior))
                if not soft:
                    self.beliefs[index] = m, v
                elif v * precision < 1:
                    extrinsic = np.array([m - v * precision * mean, v]) / (1 - v * precision)
                    halfway = (extrinsic + self.beliefs[index]) / 2
                    self.beliefs[index] = halfway[0], halfway[1].real
        return np.concatenate(llrs)


def expected_llrs(detector, samples, signals, priors):
    if detector == "ignore":
        alone = [-(abs(samples - heard(signal)) ** 2).sum(axis=(1, 2)) for signal in signals]
        return np.concatenate(
            [enumerated_extrinsics(all_words(p.size), p[0], a) for p, a in zip(priors, alone, strict=True)]
        )
    if detector == "map":
        prior = np.hstack(priors)[0]
        distances = (abs(samples - heard(signals[0])[:, None] - heard(signals[1])) ** 2).sum(axis=(2, 3))
        return enumerated_extrinsics(all_words(len(prior)), prior, -distances.ravel())
    model = GaussianModel(samples, signals, priors)
    if detector == "mmse":
        return np.concatenate([model.observe(index)[0] for index in range(4)])
    return model.cancel(4, soft=detector == "soft-sic")


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(("first", "second", "receive"), FORMATS)
@pytest.mark.parametrize("informed", [False, True])
def test_against_enumeration(detector, first, second, receive, informed, rng):
    for _ in range(3):
        samples, signals, sent = slot(rng, (first, second), receive)
        priors = tuple(informed * rng.standard_normal(bits.shape, np.float32) for bits in sent)
        llrs = np.hstack(detect(detector, samples, signals, priors if informed else (None, None)))
        assert_allclose(llrs[0], expected_llrs(detector, samples, signals, priors), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("detector", DETECTORS[1:])
@pytest.mark.parametrize(
    ("formats", "periods"),
    [((("qpsk", 2), ("qpsk", 2)), 1000), ((("16qam", 1), ("qpsk", 1)), 333), ((("64qam", 2), ("bpsk", 1)), 40)],
)
def test_long_batches_come_apart_without_error_at_100_db(detector, formats, periods, rng):
    samples, signals, sent = slot(rng, formats, 2, periods, trials=3, snr=1e10)
    for llrs, bits in zip(detect(detector, samples, signals), sent, strict=True):
        assert np.isfinite(llrs).all()
        assert ((llrs < 0) == bits).all()


@pytest.mark.parametrize("detector", DETECTORS[1:])
def test_a_known_signal_costs_the_other_nothing(detector, rng):
    samples, (first, second), sent = slot(rng, (("qpsk", 2), ("qpsk", 2)), 2, 50, trials=2)
    clean = samples.copy()
    add_faded(-first.modem.modulate(sent[0]), first.channel, clean)
    known = np.where(sent[0], -np.inf, np.inf).astype(np.float32)
    llrs = detect(detector, samples, (first, second), (known, None), rounds=1)[1]
    assert_allclose(llrs, second.modem.demodulate(clean, second.channel), rtol=1e-4, atol=1e-4)


def test_soft_cancellation_lies_between_mmse_and_map(rng):
    samples, signals, sent = slot(rng, (("qpsk", 2), ("qpsk", 2)), 2, 20_000, snr=2)

    def uncertainty(detector):
        return np.logaddexp(0, (2.0 * sent[1] - 1) * detect(detector, samples, signals)[1]).mean()

    assert uncertainty("map") < uncertainty("soft-sic") < uncertainty("mmse") < uncertainty("ignore")


@pytest.mark.parametrize("name", ["bpsk", "qpsk"])
@pytest.mark.parametrize(("antennas", "periods"), [((2, 2), 70), ((1, 2), 36), ((1, 1), 33)])
def test_repeated_detector_equals_joint_map(name, antennas, periods, rng):
    samples, signals, sent = slot(rng, [(name, count) for count in antennas], 2, periods, trials=3, snr=0.5)
    detector = repeated_detector(samples, signals)
    for priors in [(None, None), tuple(rng.normal(0, 4, bits.shape).astype(np.float32) for bits in sent)]:
        assert_allclose(detector(priors), detect("map", samples, signals, priors), atol=1e-4)


@pytest.mark.parametrize("snr", [0.1, 10])
@pytest.mark.parametrize(("trials", "receive"), [(1, 1), (3, 2), (11, 3)])
@pytest.mark.parametrize(
    ("antennas", "periods", "fades"),
    [
        ((2, 2), 70, (35, 35)),
        ((2, 2), 600, (1, 4)),
        ((1, 2), 36, (36, 18)),
        ((2, 1), 36, (3, 12)),
        ((1, 1), 33, (33, 33)),
        ((1, 1), 33, (1, 11)),
        ((1, 1), 1, (1, 1)),
    ],
)
def test_qpsk_on_lanes_equals_the_general_cancellation(antennas, periods, fades, trials, receive, snr, rng):
    samples, signals = complex_gaussian(rng, (trials, receive, periods)), []
    for senders, count in zip(antennas, fades, strict=True):
        modem = Modem(CONSTELLATIONS["qpsk"], senders, 2 * periods)
        signals.append(Signal(modem, complex_gaussian(rng, (trials, receive, senders, count), snr)))
        add_faded(modem.modulate(rng.integers(0, 2, (trials, 2 * periods), np.uint8)), signals[-1].channel, samples)
    zeros = [np.zeros((trials, 2 * periods), np.float32)] * 2
    on_lanes, general = np.array(cancel_qpsk(samples, signals, 4)), detect("soft-sic", samples, signals, zeros)
    assert_allclose(on_lanes, general, 2e-3, 2e-3)
    assert np.median(abs(on_lanes - general) / (1 + np.abs(general))) < 2e-6  # Most are as right as float32 can be.


def test_the_lanes_refuse_samples_in_double_precision(rng):
    samples, signals, _ = slot(rng, [("qpsk", 2)] * 2, 2, 8)
    with pytest.raises(TypeError, match="complex128"):
        detect("soft-sic", samples.astype(complex), signals)


@pytest.mark.parametrize("strong", [0, 1])
def test_one_fade_that_is_too_strong_for_float32_leaves_the_lanes(strong, rng):
    samples, signals, sent = slot(rng, [("qpsk", 2)] * 2, 2, 300, trials=2)
    signals[strong].channel[1, 0, 1, -1] = 1e4
    zeros = [np.zeros(bits.shape, np.float32) for bits in sent]
    assert np.array_equal(detect("soft-sic", samples, signals), detect("soft-sic", samples, signals, zeros))


@pytest.mark.parametrize("detector", DETECTORS[1:])
@pytest.mark.parametrize(("first", "second", "receive"), FORMATS)
def test_the_detector_of_any_number_of_signals_against_enumeration(detector, first, second, receive, rng):
    samples, signals, sent = slot(rng, (first, second), receive)
    priors, mixture = [rng.standard_normal(bits.shape, np.float32) for bits in sent], Mixture(samples, signals)
    rounds, soft = 4 * (detector != "mmse"), detector == "soft-sic"
    llrs = mixture.joint_map(priors) if detector == "map" else mixture.cancelled(priors, rounds, soft=soft)
    assert_allclose(np.hstack(list(llrs.values()))[0], expected_llrs(detector, samples, signals, priors), 1e-3, 1e-3)


@pytest.mark.parametrize("noise", [0.0, 0.4])
def test_map_of_three_signals_of_which_one_was_amplified_equals_brute_force(noise, rng):
    samples, signals, _ = slot(rng, (("qpsk", 2), ("bpsk", 1), ("qpsk", 1)), 2)
    gain = np.sqrt(1 - noise)
    signals[2] = signals[2]._replace(gain=np.full((1, 2), gain), noise=np.full((1, 2), noise))
    a, b, c = map(heard, signals)
    residuals = (samples[0] - a[:, None, None] - b[None, :, None] - gain * c[None, None]).reshape(-1, 2, 2)
    metrics = 0
    for period, h in enumerate(signals[2].channel[0, :, 0].T):
        inverse = np.linalg.inv(np.eye(2) + noise * np.outer(h, h.conj()))
        metrics -= np.einsum("wi,ij,wj->w", residuals[..., period].conj(), inverse, residuals[..., period]).real
    chances, words = softmax(metrics), all_words(10)
    expected = np.log((chances @ (1 - words)) / (chances @ words))
    assert_allclose(np.hstack(detect("map", samples, signals))[0], expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("detector", DETECTORS[1:])
def test_three_signals_come_apart_without_error_at_100_db(detector, rng):
    samples, signals, sent = slot(rng, (("qpsk", 2), ("bpsk", 1), ("qpsk", 1)), 3, 100, trials=2, snr=1e10)
    assert all(((llrs < 0) == bits).all() for llrs, bits in zip(detect(detector, samples, signals), sent, strict=True))
