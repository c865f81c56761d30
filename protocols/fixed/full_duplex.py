"""Full-duplex relaying."""

from protocols.fixed.successive import Successive


class FullDuplex(Successive):
    """N frames in N + 1 slots, with one relay that listens as it sends. It hears itself through topology.g_loop."""

    is_full_duplex = True

    def in_turn(self, relays: list[str]) -> list[str]:
        if len(relays) != 1:
            raise ValueError(f"topology.relays: full-duplex takes 1, not {len(relays)}")
        return relays
