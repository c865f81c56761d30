"""Successive relaying: the source never pauses, because its relays take turns."""

from protocols.contracts.protocol import Job, Protocol
from protocols.contracts.schedules import Schedule, Transmission, back_to_back


class Successive(Protocol):
    """N frames in N + 1 slots: one relay listens to the source while another forwards the frame before."""

    plans_by_gains = False

    def schedule(self, job: Job) -> Schedule:
        flow, *others = job.flows
        if others:
            raise ValueError(
                f"topology.flows: {self.name} carries one flow; for several, choose half-duplex or multi-hop"
            )
        relays = self.in_turn(job.relays(flow))
        slots: list[list[Transmission]] = [[] for _ in range(job.frames + 1)]
        for frame, _ in job.each_frame():
            relay = relays[(frame - 1) % len(relays)]
            slots[frame - 1].insert(
                0, Transmission(flow.source, frame, job.in_reach(flow.source, relay, flow.destination))
            )
            slots[frame].append(Transmission(relay, frame, (flow.destination,)))
        periods = job.periods(flow.source)
        return back_to_back((periods, transmissions) for transmissions in slots)

    def in_turn(self, relays: list[str]) -> list[str]:
        if len(relays) < 2:
            raise ValueError(
                f"topology.relays: successive takes 2 or more, not {len(relays)}, because a half-duplex relay cannot"
                " listen as it sends"
            )
        return relays
