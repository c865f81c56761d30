from functools import partial

import numpy as np
import pytest
import simpy
from numpy.testing import assert_allclose, assert_array_equal

from nodes.air.medium import Emission, Medium
from nodes.books.books import Counter
from nodes.books.trace import Trace
from nodes.scheduled.radio import HalfDuplexError, Radio
from phy.randomness import stream
from protocols.contracts.channel import Fading
from topologies.network import from_gains

ONES = np.ones((1, 1, 20_000), np.complex64)


def medium(interference=True, fading="none"):
    antennas = {"source": 1, "relay": 1, "destination": 2}
    network = from_gains([4, 4], [1, 1], antennas, inter_relay_interference=interference, g_rr=9)
    return Medium(network, Fading(fading), 100.0, 1, partial(stream, 0))


def heard_by_relay2(air):
    air.emit(Emission("source", 2, 0, ONES))
    air.emit(Emission("relay1", 1, 0, 1j * ONES))
    return air.collect("relay2", 0, 20_000)


@pytest.mark.parametrize(("interference", "amplitude"), [(True, 20 + 30j), (False, 20)])
def test_medium_adds_the_waveforms_and_unit_noise(interference, amplitude):
    samples, _ = heard_by_relay2(medium(interference))
    assert samples.mean() == pytest.approx(amplitude, abs=0.03)
    assert (samples.real.var(), samples.imag.var()) == pytest.approx((0.5, 0.5), rel=0.04)


def test_switching_interference_changes_nothing_else():
    on, (interferer, source) = heard_by_relay2(medium(True, "rayleigh"))
    off, (same_source,) = heard_by_relay2(medium(False, "rayleigh"))
    assert_array_equal(source.channel, same_source.channel)
    assert_allclose(on - off, 1j * interferer.channel[:, :, 0], atol=1e-4)


@pytest.mark.parametrize(("start", "overlap"), [(0, slice(0, 15_000)), (10_000, slice(5000, 20_000))])
def test_a_signal_that_overlaps_in_part_is_added_where_it_does(start, overlap):
    air, expected = medium(), np.zeros(20_000)
    air.emit(Emission("source", 1, start, ONES))
    samples, (arrival,) = air.collect("relay1", 5000, 25_000)
    expected[overlap] = 20
    assert_allclose(arrival.channel[0, 0, 0], expected)
    assert (abs(samples[0, 0] - expected) ** 2).mean() == pytest.approx(1, rel=0.03)


def radio():
    return Radio(simpy.Environment(), "relay1", medium(), Trace(Counter([], 1, 1, 1), true_bits=None))


@pytest.mark.parametrize("order", [1, -1])
def test_radio_refuses_to_send_and_receive_at_once(order):
    one = radio()
    for action in [one.transmit(1, ONES), one.receive(10, ["source"])][::order]:
        one.env.process(action)
    with pytest.raises(HalfDuplexError, match="relay1 is half duplex"):
        one.env.run()


def test_radio_turns_around_without_a_gap():
    one = radio()

    def story():
        yield from one.receive(10, ["source"])
        yield from one.transmit(1, 2 * ONES[..., :5])

    one.env.run(one.env.process(story()))
    assert (one.env.now, one.trace.counter.energy["relay1"][0]) == (15, 20)
