"""Small protocols of a user's, which ask the air plain questions."""

import numpy as np

from relaysim.extend import Protocol, Transmission, back_to_back, register


class Together(Protocol):
    """All relays send the frame at once."""

    def schedule(self, job):
        ((frame, flow),) = job.each_frame()
        relays, periods = tuple(job.relays(flow)), job.periods(flow.source)
        onward = [Transmission(relay, frame, (flow.destination,)) for relay in relays]
        return back_to_back([(periods, [Transmission(flow.source, frame, relays)]), (periods, onward)])


class Twice(Protocol):
    def schedule(self, job):
        sent = [Transmission(flow.source, frame, (flow.destination,)) for frame, flow in job.each_frame()]
        return back_to_back([(job.periods("source"), [each]) for each in sent for _ in range(2)])


class Once(Protocol):
    """A story that sends each frame once, with no CRC."""

    needs_check = False

    def source(self, node):
        while frame := (yield node.next_frame()):
            yield node.send(frame)

    def destination(self, node):
        while True:
            node.deliver((yield node.decode((yield node.listen()))))


class ChooseFirst(Protocol):
    """The source sends by the relay whose weaker hop is strongest."""

    pause: int = 0

    def source(self, node):
        frame = yield node.next_frame()
        first = yield node.measure(*[(node.name, relay) for relay in node.relays])
        second = yield node.measure(*[(relay, "destination") for relay in node.relays])
        yield node.wait(self.pause)
        if node.relays:
            yield node.send(frame, to=node.relays[np.argmax(np.minimum(first, second))])

    def relay(self, node):
        yield node.send((yield node.decode((yield node.listen()))), to="destination")

    def destination(self, node):
        node.deliver((yield node.decode((yield node.listen()))))


def register_all():
    for name, protocol in {"together": Together, "twice": Twice, "once": Once, "choose-first": ChooseFirst}.items():
        register(name)(protocol)
