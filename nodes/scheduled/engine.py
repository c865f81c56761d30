"""Running a batch of trials by a schedule."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import repeat

import numpy as np
import simpy

from nodes.books.books import NEVER
from nodes.scene import Scene
from nodes.scheduled.clock import SlotClock
from nodes.scheduled.gauging import Gauging
from nodes.scheduled.node import Node
from nodes.scheduled.radio import Radio
from nodes.scheduled.roles import Roles
from nodes.scheduled.selection import Selection
from nodes.scheduled.timetable import Timetable, Turn
from phy.arrays import Bits
from phy.modem.framing import Layout
from protocols.contracts.schedules import Schedule, depends_on_outcomes, with_guards
from protocols.contracts.scheme import Scheme
from protocols.errors import ProtocolError
from topologies.network import power_of

_PERIODS_TO_TELL, _POWER_TOLERANCE = 1000, 1.2


def follow_the_schedule(planned: Schedule, layouts: Sequence[Layout | None], scene: Scene) -> None:
    """Each slot has its layout. The results go to the scene's books, which it closes."""
    trials, has_requests = scene.books.trials, depends_on_outcomes(planned)
    if has_requests:
        if trials > 1 and scene.scheme.has_own_roles:
            raise ValueError("with slots on request, roles of one's own take one trial at a time")
        # As in a protocol that reacts, a trial's random numbers then follow its own times.
        scene = replace(scene, medium=scene.medium.of_rows(np.arange(trials)))
    env = simpy.Environment()
    timetable = Timetable(planned, scene) if has_requests or scene.books.arrivals is not None else None
    schedule = timetable.schedule if timetable else with_guards(planned, scene.timing.guard)
    if timetable:
        layouts = [layouts[place] for place in timetable.planned_places]
    selection = Selection(scene, schedule, layouts, has_timetable=bool(timetable), names_streams_by_time=has_requests)
    gauging = scene.gauges and Gauging(scene, scene.gauges, schedule)
    clock = SlotClock(env, scene.trace, has_requests, layouts, selection, gauging)
    taking_part = {node for slot in planned for node in slot.nodes}
    true_bits = _messages(scene)
    for name in (name for name in scene.network if name in taking_part):
        roles = Roles.of(name, scene, lambda frame: scene.scheme.crc.appended(true_bits(frame).copy()))
        env.process(Node(name, scene, Radio(env, name, scene), roles, true_bits).live(clock))
    env.process(clock.run(schedule, timetable.turns() if timetable else repeat(Turn())))
    env.run()
    _check_the_decisions(scene)
    if type(scene.scheme).charged is Scheme.charged and not scene.allocates_power:
        _check_the_powers(scene)
    scene.books.close(idle_until=0 if scene.trace.times else scene.trace.slots[-1].end)


def _messages(scene: Scene) -> Callable[[int], Bits]:
    """Only the latest are kept, so that memory does not grow with the number of frames. Others are drawn again."""
    streams = scene.medium.streams

    @lru_cache(maxsize=3)
    def true_bits(frame: int) -> Bits:
        number = frame if streams.rows is None else np.full(streams.count, frame)
        return scene.scheme.message(streams("message", number), streams.count)

    return true_bits


def _check_the_decisions(scene: Scene) -> None:
    """A role that forgets a frame has a fault, and no lost frame."""
    books = scene.books
    is_missing = ((books.delivery.values == NEVER) & ~books.drops.values).any(axis=1)
    if is_missing.any():
        decided = (np.flatnonzero(~is_missing) + 1).tolist()
        raise ProtocolError(f"the destination must decide each of {books.frames} frames once, not {decided[:20]}")


def _check_the_powers(scene: Scene) -> None:
    books = scene.books
    energies, airtimes = books.node_energy.values.sum(axis=1), books.airtime.values.sum(axis=1)
    for node, line in books.nodes.items():
        if airtimes[line] < _PERIODS_TO_TELL or node in scene.trace.follow_their_input:
            continue
        ratio = energies[line] / airtimes[line] / power_of(scene.network, node)
        if not 1 / _POWER_TOLERANCE < ratio < _POWER_TOLERANCE:
            scene.trace.warn(
                f"the waveforms of {node} have a mean power {'above' if ratio > 1 else 'below'} 1, which snr_db and"
                " ebn0_db do not count; energy does. To change a node's power, set topology.power"
            )
