"""Flooding in a mesh. Every node repeats each new frame once, while the hop count in its header allows.

Two corners of a square each send to two other corners, so each is a source, a relay and a destination at once.

relaysim sweep flooding --plugin examples/flooding.py --vary protocol.hops=1,2,3 --vary snr_db=0:5:15
"""

from itertools import product

import networkx as nx

from relaysim.extend import Node, Process, Protocol, register

LINKS = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), ("b", "d")]
KEYS = {
    "scheme": {"name": "ideal"},
    "snr_db": 3,
    "frames": 20,
    "frame_bits": 100,
    "channel": {"fading": "rayleigh", "coherence": "frame"},
    "topology": {
        "links": [{"between": list(link), "gain": 1} for link in LINKS],
        "flows": [{"from": "a", "to": ["b", "c"]}, {"from": "c", "to": ["d", "a"]}],
    },
}


@register("flooding", KEYS)
class Flooding(Protocol):
    """Each node repeats each new frame, in its own turn"""

    hops: int = 3

    def every_node(self, node: Node) -> Process:
        node.env.process(self.receive(node))
        names = list(node.network)
        yield node.wait(names.index(node.name) * node.periods)
        while True:  # The nodes take turns, so nothing collides. Its own frames go when it has none to repeat.
            next_turn = node.wait(len(names) * node.periods)
            if node.queue:
                frame = node.queue.popleft()
                yield node.send(frame, header=frame.header + 1)
            elif node.is_source and node.has_frame() and (frame := (yield node.next_frame())):
                yield node.send(frame, header=1)
            yield next_turn

    def receive(self, node: Node) -> Process:
        seen = set()
        while True:
            frame = yield node.decode((yield node.listen()))
            if not frame.passes or frame.number in seen or frame.source == node.name:
                continue
            seen.add(frame.number)
            if node.name in frame.destinations:
                node.deliver(frame)
            if frame.header < self.hops:
                node.queue.append(frame)


def reliability(source: str, destination: str, success: float, hops: int) -> float:
    """The chance of a path of up to so many hops, if each link works with the chance `success`."""
    total = 0.0
    for works in product([False, True], repeat=len(LINKS)):
        graph = nx.Graph(link for link, is_up in zip(LINKS, works, strict=True) if is_up)
        if source in graph and destination in nx.single_source_shortest_path_length(graph, source, hops):
            total += success ** sum(works) * (1 - success) ** (len(LINKS) - sum(works))
    return total
