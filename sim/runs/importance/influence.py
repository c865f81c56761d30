"""Which fades can touch a frame under a fixed schedule."""

from collections import defaultdict
from collections.abc import Sequence

from nodes.air.propagation import Fade
from protocols.contracts.schedules import Schedule
from protocols.contracts.scheme import Memory
from topologies.network import Network, interferers_of


def fades_by_frame(
    schedule: Schedule, network: Network, memory: dict[str, Memory], most: int, overhearing: Sequence[str] = ()
) -> dict[int, frozenset[Fade]] | None:
    """Those that can change what any node makes of each frame. None if one frame has more than `most`.

    Each use of a link counts as a fade, even where they last. A signal carries whatever touched its frame at its
    sender, even as interference, and even if it is not sent.
    """
    known: dict[tuple[str, int], frozenset[Fade]] = defaultdict(frozenset)
    by_frame: dict[int, frozenset[Fade]] = defaultdict(frozenset)
    interferers = interferers_of(network)

    def key(node: str, frame: int) -> tuple[str, int]:
        return node, 0 if memory[node] == "everything" else frame

    def heard_at(listener: str) -> frozenset[Fade]:
        audible = [(sender, own) for sender, own in carried.items() if network.has_edge(sender, listener)]
        audible += [(node, frozenset()) for node in interferers if network.has_edge(node, listener)]
        return frozenset().union(*(own | {Fade(sender, listener, slot.start)} for sender, own in audible))

    for slot in schedule:
        carried = {sent.sender: known[key(sent.sender, sent.frame)] for sent in slot.transmissions}
        if slot.has_one_sender:
            bids = frozenset().union(*(heard_at(sent.listeners[0]) for sent in slot.transmissions))
            carried = dict.fromkeys(carried, bids)
        for listener in {node for sent in slot.transmissions for node in sent.listeners}:
            frames, heard = (
                [sent.frame for sent in slot.transmissions if listener in sent.listeners],
                heard_at(listener),
            )
            if memory[listener] == "shared slots":
                heard = heard.union(*(known[listener, frame] for frame in frames))
            for frame in frames:
                known[key(listener, frame)] |= heard
                by_frame[frame] |= known[key(listener, frame)]
                if len(by_frame[frame]) > most:
                    return None
        for node in overhearing:
            # Its own fades are not tilted. But it hears whatever the others have made of theirs.
            audible = [sent for sent in slot.transmissions if network.has_edge(sent.sender, node)]
            heard = frozenset().union(*(carried[sent.sender] | known[node, sent.frame] for sent in audible))
            for sent in audible:
                known[node, sent.frame] = heard
                by_frame[sent.frame] |= heard
                if len(by_frame[sent.frame]) > most:
                    return None
    return by_frame
