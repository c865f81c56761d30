"""For the built-in measures: what each destination and each eavesdropper gathers under a schedule."""

from collections import defaultdict
from collections.abc import Sequence

from nodes.air.medium import Emission
from nodes.air.propagation import Moment
from nodes.books.books import ALL
from nodes.scene import Gauges, Scene
from protocols.contracts.schedules import Schedule, slots_by_frame
from protocols.contracts.signals import Reception
from protocols.contracts.transceiver import Copy


class Gauging:
    def __init__(self, scene: Scene, gauges: Gauges, schedule: Schedule) -> None:
        self._scene, self._gauges = scene, gauges
        self._ending: dict[int, list[int]] = defaultdict(list)
        """The frames whose last slot each place has."""
        for frame, places in sorted(slots_by_frame(schedule).items()):
            self._ending[places[-1]].append(frame)
        self._copies: dict[int, dict[str, list[Copy]]] = defaultdict(lambda: defaultdict(list))
        """By frame and listener."""

    def hear(self, node: str, reception: Reception) -> None:
        """Frames for other nodes only disturb."""
        flow_of = self._scene.scheme.setting.flow_of
        own = tuple(arrival for arrival in reception.wanted if flow_of(arrival.frame).destination == node)
        others = tuple(arrival for arrival in reception.wanted if flow_of(arrival.frame).destination != node)
        if own:
            self._keep(node, reception._replace(wanted=own, interference=(*others, *reception.interference)))

    def overhear(self, moment: Moment, periods: int, on_air: Sequence[Emission]) -> None:
        network = self._scene.network
        for node in self._gauges.eavesdroppers:
            if audible := [emission for emission in on_air if network.has_edge(emission.sender, node)]:
                audible.sort(key=lambda emission: emission.sender)
                sound = self._scene.medium.hear(node, moment, periods, audible)
                self._keep(node, sound.reception(range(len(audible))))

    def close(self, place: int) -> None:
        """That slot has ended, or was left out."""
        books = self._scene.books
        for frame in self._ending.pop(place, ()):
            for node, copies in self._copies.pop(frame, {}).items():
                account = books.leaked if node in self._gauges.eavesdroppers else books.information
                account.enter(frame - 1, ALL, self._gauges.at(node).information(copies))

    def _keep(self, node: str, reception: Reception) -> None:
        for arrival, copy in zip(reception.wanted, self._gauges.at(node).copies(reception, node), strict=True):
            self._copies[arrival.frame][node].append(copy)
