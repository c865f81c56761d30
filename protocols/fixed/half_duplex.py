"""Half-duplex relaying: one sender at a time."""

from protocols.contracts.protocol import Job, Protocol
from protocols.contracts.schedules import Plan, Schedule, Transmission, back_to_back


class HalfDuplex(Protocol):
    """The source broadcasts a frame, and each relay forwards it in a slot of its own. With none, it goes direct."""

    accesses = ("fixed", "on-request", "contention")
    has_equal_slots = False
    plans_by_gains = False

    def schedule(self, job: Job) -> Schedule:
        slots: list[Plan] = []
        relays_of = {flow: job.relays(flow) for flow in job.flows}
        for frame, flow in job.each_frame():
            source, destination, relays = flow.source, flow.destination, relays_of[flow]
            if not (listeners := job.in_reach(source, *relays, destination)):
                raise ValueError(
                    f"protocol.name: {source} has no link to {destination}, nor a relay between them; give them one,"
                    " or choose multi-hop"
                )
            slots.append((job.periods(source), [Transmission(source, frame, listeners)]))
            forwarding = [Transmission(relay, frame, (destination,)) for relay in relays]
            together = [forwarding] if forwarding and job.access == "contention" else [[one] for one in forwarding]
            slots += [(job.periods(group[0].sender), group, job.access) for group in together]
        return back_to_back(slots)
