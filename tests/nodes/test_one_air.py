"""Known faults: a fade belongs to one transmission, and the ideal code sees no waveform."""

import math

import numpy as np
import pytest

from relaysim import InputError
from relaysim.extend import Protocol, ProtocolError, Relaying, Transmission, back_to_back, register
from tests.oracles.measuring import SLOW, is_near, point_of

pytestmark = [
    pytest.mark.xfail(strict=True, raises=AssertionError, reason="the channel is not yet a model of its own"),
    pytest.mark.usefixtures("forget_plugins"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
RELAYED = SLOW | {"snr_db": 10, "topology": {"relays": 1, "g_sd": 0, "g_sr": 1, "g_rd": 1}}


def test_two_relays_that_send_one_frame_at_once_add_in_the_air():
    @register("together")
    class Together(Protocol):
        def schedule(self, job):
            ((frame, flow),) = job.each_frame()
            relays, periods = tuple(job.relays(flow)), job.periods(flow.source)
            onward = [Transmission(relay, frame, (flow.destination,)) for relay in relays]
            return back_to_back([(periods, [Transmission(flow.source, frame, relays)]), (periods, onward)])

    point = point_of(RELAYED | {"protocol.name": "together", "topology.relays": 2, "topology.g_sr": math.inf})
    assert is_near(-math.expm1(-1 / 20), point.fer, point.fer_interval)


def test_a_link_that_was_measured_and_then_fades_anew_gets_a_warning():
    @register("choose-first")
    class ChooseFirst(Protocol):
        def source(self, node):
            frame = yield node.next_frame()
            onward = yield node.measure(*[(relay, "destination") for relay in node.relays])
            yield node.send(frame, to=node.relays[np.argmax(onward)])

        def relay(self, node):
            yield node.send((yield node.decode((yield node.listen()))), to="destination")

        def destination(self, node):
            node.deliver((yield node.decode((yield node.listen()))))

    point = point_of(RELAYED | {"protocol.name": "choose-first", "topology.relays": 3}, 100)
    assert any("channel.coherence" in warning for warning in point.warnings)


def test_the_ideal_code_does_not_decode_a_waveform_of_zeros():
    @register("sends-zeros")
    class SendsZeros(Relaying):
        amplifies = True

        def forward(self, heard):
            burst = heard.burst(amplified=True)
            return burst._replace(waveform=burst.waveform * 0)

    try:
        point = point_of(RELAYED | {"scheme.relaying": "sends-zeros"}, 100)
    except (InputError, ProtocolError):
        return
    assert point.fer == 1
