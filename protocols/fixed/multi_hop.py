"""Multi-hop relaying along a route."""

from collections import defaultdict
from itertools import count, pairwise
from typing import Annotated

from pydantic import Field

from protocols.contracts.protocol import Job, Protocol
from protocols.contracts.schedules import Schedule, Transmission, back_to_back
from protocols.keys.kinds import RoutingKey
from protocols.keys.needs import Needs
from topologies.network import Flow

_CHAIN = Needs(lambda use: any(len(route) > 2 for route in use.scheme.routes), "on a route of two or more hops")
_LONG = Needs(
    lambda use: (
        any(len(route) - 1 > use["protocol.reuse"] for route in use.scheme.routes)
        and use["frames"] * len(use.scheme.routes) > 1
    ),
    "with several frames, on a route of more hops than that",
)


class MultiHop(Protocol):
    """Each frame goes along its flow's route, one hop a slot."""

    links_relays = True

    routing: RoutingKey = "least-outage"
    reuse: Annotated[int | None, _LONG] = Field(
        None, ge=2, description="r: a new frame starts every r slots, so that every r-th hop sends at once."
    )
    overhearing: Annotated[int, _CHAIN] = Field(
        0, ge=0, description="How many earlier hops a node also listens to and combines, where it has links to them."
    )

    def route(self, job: Job, flow: Flow) -> tuple[str, ...]:
        return job.route(flow, self.routing)

    def schedule(self, job: Job) -> Schedule:
        routes = {flow: self.route(job, flow) for flow in job.flows}
        if self.overhearing and job.amplifies and max(map(len, routes.values())) > 3:
            raise ValueError(
                "protocol.overhearing: along a chain of amplifiers the copies share their noise, which the receiver"
                " does not allow for; set it to 0, or choose a scheme.relaying that decodes"
            )
        hops, start = defaultdict[int, list[tuple[int, tuple[str, ...]]]](list), 0
        for frame, flow in job.each_frame():
            route = routes[flow]
            # Routes that share a node wait for each other.
            start = next(slot for slot in count(start) if self._is_free(route, slot, hops))
            for hop in range(len(route) - 1):
                hops[start + hop].append((frame, route[hop:][: 2 + self.overhearing]))
            start += min(self.reuse or len(route), len(route) - 1)
        slots = (self._transmissions(job, hops[slot]) for slot in sorted(hops) if hops[slot])
        return back_to_back((job.periods(sent[0].sender), sent) for sent in slots)

    def _is_free(self, route: tuple[str, ...], start: int, hops: dict[int, list[tuple[int, tuple[str, ...]]]]) -> bool:
        ahead = enumerate(pairwise(route), start)
        return not any({*pair} & {*onward[:2]} for slot, pair in ahead for _, onward in hops.get(slot, ()))

    def _transmissions(self, job: Job, hops: list[tuple[int, tuple[str, ...]]]) -> list[Transmission]:
        senders = {onward[0] for _, onward in hops}
        return [
            Transmission(sender, frame, job.in_reach(sender, *(node for node in later if node not in senders)))
            for frame, (sender, *later) in hops
        ]
