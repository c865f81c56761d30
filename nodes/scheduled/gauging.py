"""For the built-in measures: what each destination and each eavesdropper gathers under a schedule."""

from collections import defaultdict
from collections.abc import Sequence

from nodes.air.emission import Emission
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
        number_at = self._scene.scheme.setting.number_at
        own = tuple(arrival for arrival in reception.wanted if number_at(arrival.frame, node))
        others = tuple(arrival for arrival in reception.wanted if not number_at(arrival.frame, node))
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
        books, setting = self._scene.books, self._scene.scheme.setting
        for frame in self._ending.pop(place, ()):
            for node, copies in self._copies.pop(frame, {}).items():
                information = self._gauges.at(node).information(copies)
                if node not in self._gauges.eavesdroppers:
                    books.information.enter(setting.number_at(frame, node) - 1, ALL, information)
                    continue
                for number in setting.numbers_of(frame):
                    books.leaked.enter(number - 1, ALL, information)

    def _keep(self, node: str, reception: Reception) -> None:
        for arrival, copy in zip(reception.wanted, self._gauges.at(node).copies(reception, node), strict=True):
            self._copies[arrival.frame][node].append(copy)
