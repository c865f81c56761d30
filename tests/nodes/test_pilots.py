"""Pilots: their estimate, and their cost."""

import math

import numpy as np
import pytest

from relaysim import InputError, Scenario, optimise, run, sweep
from relaysim.extend import Protocol, register
from tests.oracles.channels import ECHOES, LASTING, OFDM, db, echoes, gaussian, wall, warnings_of
from tests.oracles.measuring import agrees, is_near, links, mean_agrees, point_of

pytestmark = [pytest.mark.usefixtures("forget_plugins"), pytest.mark.filterwarnings("ignore::UserWarning")]
GAUGED = {"channel": LASTING, "measures": ["information"], "frame_bits": 32}


def useful_snr(snr, pilots):
    """The mean of the estimate's power, over the noise and the error's."""
    error = 1 / (1 + pilots * snr)
    return snr * (1 - error) / (1 + snr * error)


@pytest.mark.parametrize(("snr", "pilots"), [(2, 1), (10, 4), (100, 1)])
def test_the_error_falls_with_the_snr_and_the_pilots(snr, pilots):
    keys = {"channel": LASTING | {"pilots": pilots}, "snr_db": db(snr / 4), "topology.power.source": 4}
    assert agrees(point_of(keys), 1 - math.exp(-1 / useful_snr(snr, pilots)))


@pytest.mark.parametrize("more", [{}, ECHOES, {"channel.coherence": 20}], ids=["flat", "ofdm", "clock"])
def test_a_real_receiver_has_just_that_estimate(more):
    point = point_of(
        {"channel": LASTING, "frame_bits": 64, "snr_db": db(4)} | more | {"channel.pilots": 2}, 20_000, "uncoded"
    )
    snr = useful_snr(4, 2)
    assert is_near((1 - math.sqrt(snr / (1 + snr))) / 2, point.ber, point.ber_interval)


@pytest.mark.parametrize("protocol", ["half-duplex", "harq"])
@pytest.mark.parametrize(
    ("keys", "airtime"),
    [
        ({}, 100 + 3),
        ({"channel.fading": "none", "channel.coherence": "block"}, 100 + 3),
        ({"channel.coherence": "symbol"}, 100 * 4),
        ({"channel.coherence": 23}, 100 + 5 * 3),
        ({"topology.antennas.source": 2}, 100 + 6),
        ({"topology.antennas.source": 2, "channel.coherence": "block"}, 100 + 50 * 6),
        ({"topology.antennas.source": 8, "scheme.precoding": "beamforming"}, 100 + 24),
        ({"topology.antennas.destination": 8}, 100 + 3),
        ({"ofdm": OFDM}, (4 + 3) * 40),
        ({"ofdm": OFDM, "channel.coherence": 200}, (4 + 2 * 3) * 40),
    ],
    ids=str,
)
def test_they_cost_time_and_energy(protocol, keys, airtime):
    usual = {"channel": LASTING | {"pilots": 3}, "frame_bits": 100, "snr_db": 60, "protocol.name": protocol}
    result = run(Scenario.load("ideal", usual | keys))
    assert (result.duration, result.throughput) == (airtime, pytest.approx(100 / airtime))
    assert result.nodes["source"].energy == pytest.approx(airtime)
    assert result.ebn0_db == pytest.approx(60 + db(airtime / 100))


def test_a_sender_pays_for_anothers_antennas_only_in_a_slot_that_they_may_share():
    topology = {"relays": 2, "g_sr": 1, "g_rd": 1, "antennas.relay": 8}
    keys = {
        "channel": LASTING | {"pilots": 4},
        "frame_bits": 32,
        "scheme.precoding": "beamforming",
        "topology": topology,
    }

    def lengths(protocol, **more):
        scenario = Scenario.load("ideal", keys | {"protocol.name": protocol} | more)
        return [slot.end - slot.start for slot in scenario.schedule()]

    assert lengths("multi-hop", **{"topology.g_sd": 0}) == [36, 64]
    assert lengths("successive", frames=2) == [36, 64, 64]
    assert "every sender pays for the pilots of 8 antennas" in warnings_of(keys | {"protocol.name": "harq"})


def test_optimise_finds_their_best_number():
    def goodput(pilots):
        return 100 / (100 + pilots) * math.exp(-1 / useful_snr(2, pilots))

    scenario = Scenario.load("ideal", {"channel": LASTING, "frame_bits": 100, "snr_db": db(2)})
    best = optimise(scenario, {"channel.pilots": (1, 60)}, maximise="goodput", workers=1)
    low, high = best.ranges["channel.pilots"]
    assert low <= max(range(1, 61), key=goodput) <= high < 30
    assert best.value == pytest.approx(max(map(goodput, range(1, 61))), rel=0.02)


def test_a_beam_follows_the_estimate_on_each_subcarrier(rng):
    estimate = 0.5 * echoes(rng, 20_000, 4) + 0.5 * gaussian(rng, 20_000, 4, 32)  # At γ = 1, with one pilot.
    expected = np.log2(1 + (abs(estimate) ** 2).sum(axis=1) / 1.5).mean(axis=1)
    keys = {"snr_db": 0, "channel.pilots": 1, "topology.antennas.source": 4, "scheme.precoding": "beamforming"}
    assert mean_agrees(point_of(GAUGED | ECHOES | keys, 20_000).measures["information"], expected)


@pytest.mark.parametrize("key", ["pilots", "estimation_error"])
def test_with_a_surface_they_estimate_the_sum_of_the_paths(key, rng):
    h = 0.1 * abs(gaussian(rng, 50_000, 16) * gaussian(rng, 50_000, 16)).sum(axis=1)
    power = np.mean(h**2)
    error = 1 / (1 + 2 * power) if key == "pilots" else 0.3
    estimate = (1 - error) * h + math.sqrt(power * error * (1 - error)) * gaussian(rng, 50_000)
    keys = {"topology": wall(16, source_wall=0.1, wall_destination=0.1), "snr_db": 0}
    point = point_of(GAUGED | keys | {f"channel.{key}": 2 if key == "pilots" else 0.3}, 20_000)
    assert mean_agrees(point.measures["information"], np.log2(1 + abs(estimate) ** 2 / (1 + error * power)))


def test_the_layers_of_a_signal_share_its_pilots(rng):
    @register("layers")
    class Layers(Protocol):
        def source(self, node):
            yield node.send((yield node.next_frame()), (yield node.next_frame()), power=[1.5, 0.5])

        def destination(self, node):
            node.deliver((yield node.decode((yield node.listen()))))

    error = 1 / (1 + 2 * 4)
    known = 4 * (1 - error) * rng.exponential(size=50_000)
    sinr = 1.5 * known / (1 + 0.5 * known + 2 * 4 * error)
    keys = {"protocol.name": "layers", "frames": 2, "channel.pilots": 1, "snr_db": db(4), "scheme.detector": "mmse"}
    assert mean_agrees(point_of(GAUGED | keys, 10_000).measures["information"], np.log2(1 + sinr) / 2)


def test_importance_sampling_serves_them():
    scenario = Scenario.load("ideal", {"channel": LASTING | {"pilots": 2}, "snr_db": 30})
    (point,) = sweep(scenario, sampling="importance", max_frames=200_000, workers=1)
    assert is_near(1 - math.exp(-1 / useful_snr(1000, 2)), point.fer, point.fer_interval)


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"channel.pilots": 0}, "channel.pilots: with none"),
        ({"channel.estimation_error": 0.1}, "channel.pilots, channel.estimation_error"),
        ({"channel.coherence": 4}, "channel.pilots: .* no room for data"),
        (
            {
                "channel.coherence": 50,
                "topology.links": [*links(source_r=1), {"between": ["r", "destination"], "gain": 1, "coherence": 70}],
            },
            "channel.pilots: .* need one coherence",
        ),
    ],
)
def test_bad_keys_are_refused_by_name(keys, phrase):
    with pytest.raises(InputError, match=phrase):
        Scenario.load("ideal", {"channel": LASTING | {"pilots": 4}} | keys)


def test_one_fade_has_one_estimate():
    """Also where a frame's two symbols might have met two."""
    keys = {"ofdm": OFDM, "channel": LASTING | {"pilots": 1}, "frame_bits": 64, "measures": ["information"]}
    short, long = (run(Scenario.load("ideal", keys | {"channel.coherence": 1000, "frame_bits": n})) for n in (64, 128))
    assert short.measures["information"].mean == pytest.approx(long.measures["information"].mean)


def test_pilots_for_every_symbol_and_estimates_that_would_age_get_a_warning():
    assert "does not age" in warnings_of({"channel": LASTING | {"pilots": 2, "doppler_hz": 500}})
    assert warnings_of({"channel": LASTING | {"pilots": 2, "doppler_hz": 5}}) == ""
    assert "each symbol has a new fade" in warnings_of({"channel": {"fading": "rayleigh", "pilots": 2}})
    assert warnings_of({"channel": LASTING | {"pilots": 2}}) == ""
