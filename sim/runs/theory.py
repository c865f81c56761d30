"""The exact values of a scenario, if the formulas know all that is in it."""

from dataclasses import replace

from nodes.timeline import Timeline
from nodes.timing import Control
from phy.channel.impairments import Impairments
from protocols.theory.theory import Air, Rates, exact_rates
from sim.scenario.building.timelines import timeline_of
from sim.scenario.plugins.registry import plugins_in
from sim.scenario.scenario import Scenario


def theory_of(scenario: Scenario) -> Rates:
    timeline = timeline_of(scenario)
    if not (is_unimpaired(timeline) and _is_plain(scenario, timeline)):
        return Rates()
    propagation = timeline.propagation
    air = Air(propagation.network, propagation.fading, propagation.snr, timeline.timing.control.measurement_correlation)
    return exact_rates(timeline.scheme, range(scenario.warm_up, scenario.frames), air, timeline.measures)


def is_unimpaired(timeline: Timeline) -> bool:
    propagation = timeline.propagation
    return propagation.impairments == Impairments() and not (propagation.interferers or propagation.framing)


def _is_plain(scenario: Scenario, timeline: Timeline) -> bool:
    """Whether it has only parts and timing that the formulas know. A channel says for itself if they know it."""
    timing = timeline.timing
    is_late = timing.down or timing.decoding_time(1) > timing.guard
    drops = timeline.traffic and timeline.traffic.queue
    has_own_parts = any(plugin.key != "channel.fading" for plugin in plugins_in(scenario.to_dict()))
    has_costs = replace(timing.control, measurement_correlation=1.0) != Control()
    return not ((is_late and timeline.scheme.setting.relays) or drops or has_own_parts or has_costs)
