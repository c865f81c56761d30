"""A mesh whose nodes do at random all that a radio can: sense, sleep, abort, choose, and change their rate."""

import gymnasium

from relaysim.extend import Protocol, ProtocolError


class Restless(Protocol):
    observation_space = gymnasium.spaces.MultiBinary(1)
    action_space = gymnasium.spaces.Discrete(3)

    senses: bool = True
    sleeps: bool = True
    aborts: bool = True
    adapts: bool = True

    def every_node(self, node):
        bell = [node.env.event()]
        node.env.process(self.receive(node, bell))
        while node.is_source and (frame := (yield node.next_frame())):
            for _ in range(2):
                yield from self.send(node, frame, 1)
        while True:
            while node.queue:
                frame = node.queue.popleft()
                yield from self.send(node, frame, frame.header["hops"] + 1)
            bell[0] = node.env.event()
            yield bell[0]

    def send(self, node, frame, hops):
        pause = int(node.random.choice([0, 0, 1, node.periods // 2, node.periods, 3 * node.periods]))
        yield node.sleep(pause) if self.sleeps and node.random.random() < 0.3 else node.wait(pause)
        if self.senses:
            yield node.quiet() | node.wait(2 * node.periods)
        choice = yield node.choose([node.is_busy()])
        sending = self.started(node, frame, choice * self.adapts, {"hops": hops})
        if self.aborts and node.random.random() < 0.3:
            yield sending | node.wait(int(node.random.integers(node.periods)))
            node.abort()
        yield sending
        node.reward(choice)

    def started(self, node, frame, choice, header):
        """A code refuses the kinds of rate that it does not have."""
        for mode in ({"rate": [None, 0.5, 2][choice]}, {"modulation": [None, "qpsk", "16qam"][choice]}):
            try:
                return node.send(frame, header=header, **mode)
            except ProtocolError:
                pass
        return node.send(frame, header=header)

    def receive(self, node, bell):
        seen = set()
        while True:
            frame = yield node.decode((yield node.listen()))
            if not frame.passes or frame.number in seen or frame.source == node.name:
                continue
            seen.add(frame.number)
            if node.name in frame.destinations:
                node.deliver(frame)
            elif frame.header["hops"] < 3:
                node.queue.append(frame)
                if not bell[0].triggered:
                    bell[0].succeed()
