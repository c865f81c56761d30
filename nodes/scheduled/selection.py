"""Selecting each frame's relay, as its first slot opens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from nodes.air.foresight import Foresight
from nodes.air.propagation import Moment
from nodes.scene import Scene
from phy.arrays import Trials
from phy.modem.framing import Layout
from protocols.contracts.schedules import Schedule, Slot, slots_by_frame

Selected = Mapping[tuple[str, int], Trials]
"""By relay and frame. A node that is not in it takes part in all trials."""


@dataclass
class Selection:
    scene: Scene
    schedule: Schedule
    layouts: Sequence[Layout | None]
    has_timetable: bool
    """If so, the schedule leaves out the pauses between its slots."""
    names_streams_by_time: bool
    _selected: dict[int, Selected] = field(default_factory=dict)
    _measured: dict[int, list[tuple[str, str, Moment]]] = field(default_factory=dict)
    """By the start of the slot for which they were."""

    def __post_init__(self) -> None:
        has_any = any(slot.is_selected for slot in self.schedule)
        self._places = slots_by_frame(self.schedule) if has_any else {}

    def at(self, place: int, moment: Moment) -> Selected:
        """For the frames of the slot that opens."""
        if not self._places:
            return {}
        slot, selected = self.schedule[place], dict[tuple[str, int], Trials]()
        self._selected = {frame: own for frame, own in self._selected.items() if self._places[frame][-1] >= place}
        for frame in dict.fromkeys(sent.frame for sent in slot.transmissions):
            if frame not in self._selected:
                self._selected[frame] = self._select(frame, place, moment)
            selected |= self._selected[frame]
        for sender, listener, expected in self._measured.pop(slot.start, ()):
            if self.scene.timing.control.measurement_age or np.any(expected.name != moment.name):
                self.scene.note_a_late_use(sender, listener)
        return selected

    def _select(self, frame: int, first: int, start: Moment) -> Selected:
        scene, places = self.scene, [place for place in self._places[frame] if place >= first]
        moments = {self.schedule[place]: self._expected(place, first, start) for place in places}
        senders = (
            sent.sender for slot in moments if slot.is_selected for sent in slot.transmissions if sent[1] == frame
        )
        if not (relays := tuple(dict.fromkeys(senders))):
            return {}

        def note(sender: str, listener: str, slot: Slot) -> None:
            if len(relays) > 1:
                self._measured.setdefault(slot.start, []).append((sender, listener, moments[slot]))

        source, destination, _ = scene.scheme.setting.flow_of(frame)
        layouts = {self.schedule[place]: self.layouts[place] for place in places}
        of_the_air = scene.medium.links, scene.timing, layouts.__getitem__
        choice = Foresight(frame, source, destination, relays, moments, *of_the_air, note)
        chosen = choice.selected_by(scene.scheme.setting.protocol)
        return {(relay, frame): chosen == place for place, relay in enumerate(relays)}

    def _expected(self, place: int, first: int, start: Moment) -> Moment:
        """When a slot will start, if none before it waits or is left out."""
        timing, slot = self.scene.timing, self.schedule[place]
        time = start.time + slot.start - self.schedule[first].start
        for later in range(first + 1, place + 1) if self.has_timetable else ():
            is_asked_for = self.schedule[later].is_on_request or self.schedule[later - 1].is_on_request
            time = time + max(timing.guard, timing.control.latency if is_asked_for else 0)
        return Moment(time if self.names_streams_by_time else slot.start, time)
