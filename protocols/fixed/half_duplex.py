"""Half-duplex relaying: one sender at a time."""

from protocols.contracts.protocol import Job, Protocol
from protocols.contracts.schedules import Plan, Schedule, Transmission, back_to_back


class HalfDuplex(Protocol):
    """The source broadcasts a frame, and each relay forwards it in a slot of its own. With none, it goes direct."""

    accesses = ("fixed", "on-request", "contention")
    has_equal_slots = False
    plans_by_gains = False
    carries_multicast = True

    def schedule(self, job: Job) -> Schedule:
        slots: list[Plan] = []
        relays_of = {flow[:2]: job.relays(flow) for flow in job.flows}
        for frame, flow in job.each_frame():
            source, destinations = flow.source, job.destinations(frame)
            for end in (end for end in destinations if not job.in_reach(source, *relays_of[source, end], end)):
                raise ValueError(
                    f"protocol.name: {source} has no link to {end}, nor a relay between them; give them one, or choose"
                    f" {'multi-hop' if len(destinations) == 1 else 'csma'}"
                )
            relays = dict.fromkeys(relay for end in destinations for relay in relays_of[source, end])
            listeners = job.in_reach(source, *relays, *destinations)
            slots.append((job.periods(source), [Transmission(source, frame, listeners)]))
            forwarding = [Transmission(relay, frame, job.in_reach(relay, *destinations)) for relay in relays]
            together = [forwarding] if forwarding and job.access == "contention" else [[one] for one in forwarding]
            slots += [(job.periods(group[0].sender), group, job.access) for group in together]
        return back_to_back(slots)
