"""Thresholds from EXIT charts: one task for each grid point, with no errors to count."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from sim.analysis import exit_charts
from sim.analysis.passed_over import Scope, scheme_keys
from sim.analysis.tunnels import SNR_RANGE_DB, Tunnel, ebn0_offset_db, opening_snr, what_is_charted
from sim.basics import strict_json
from sim.basics.errors import warn
from sim.runs.model_version import Model, adopt, model_for
from sim.scenario.scenario import Scenario
from sim.store.points import ThresholdPoint
from sim.sweeps.conducting import Resources, each_result, opened
from sim.sweeps.grid import GridPoint
from topologies.network import DESTINATION

# It describes long frames and unlimited iterations.
_SCOPE = Scope(
    "an EXIT threshold",
    ("seed",),
    (*exit_charts.SCOPE.but_not, "frame_bits", *scheme_keys("iterations relay_iterations outer_iterations")),
)


def exit_thresholds(
    points: Sequence[GridPoint], resources: Resources, progress: Callable[[int], None] | None = None
) -> list[ThresholdPoint]:
    results = [_unfinished(point) for point in points]
    # The grid has given the scenarios' own warnings, which come first.
    own = (result.warnings[len(point.warnings) :] for result, point in zip(results, points, strict=True))
    warn(*dict.fromkeys(chain(*own)))
    keys = [point.identity("exit") for point in points]
    with opened(resources, lambda: results) as (engine, store):
        waiting = []
        for index, key in enumerate(keys):
            if store and isinstance(known := store.result(key), ThresholdPoint):
                results[index] = replace(known, params=points[index].params, warnings=results[index].warnings)
            elif points[index].scenario:
                waiting.append(index)
            elif store:
                store.put_result(key, results[index])
        if store:
            store.commit()
        scenarios = [results[index].scenario or {} for index in waiting]
        tasks = [partial(_find, strict_json.dumps(s), model_for(s, is_remote=engine.is_remote)) for s in scenarios]
        for done, (place, tunnel) in enumerate(each_result(engine, tasks), start=len(points) - len(tasks) + 1):
            index = waiting[place]
            results[index] = _finished(results[index], points[index], tunnel)
            if store:
                store.put_result(keys[index], results[index])
                store.commit()
            if progress:
                progress(done)
    return results


def _find(scenario_json: str, model: Model) -> Tunnel:
    adopt(model)
    return opening_snr(Scenario.load(json.loads(scenario_json)))


def _unfinished(point: GridPoint) -> ThresholdPoint:
    scenario, stop = (point.scenario.to_dict(), "unfinished") if point.scenario else (None, "skipped")
    unused = _SCOPE.doubts(point.scenario, point.warnings) if point.scenario else ()
    told: dict[str, Any] = {"note": point.reason, "warnings": point.warnings + unused, "scenario": scenario}
    return ThresholdPoint(params=point.params, function=point.function, stop=stop, metric="exit", target=0, **told)


def _finished(result: ThresholdPoint, point: GridPoint, tunnel: Tunnel) -> ThresholdPoint:
    assert point.scenario
    if point.scenario.topology.relays:
        result = replace(result, bottleneck=DESTINATION if tunnel.node.startswith(DESTINATION) else "relay")
    result = replace(result, note=what_is_charted(point.scenario))
    if tunnel.snr_db is not None:
        return replace(
            result, stop="found", snr_db=tunnel.snr_db, ebn0_db=round(tunnel.snr_db + ebn0_offset_db(point.scenario), 2)
        )
    if tunnel.is_open_at_the_top:
        return replace(result, stop="always-met", note=f"the tunnels are open even at {SNR_RANGE_DB[0]:g} dB")
    return replace(result, stop="floor", note=f"the tunnel of {tunnel.node} is still shut at {SNR_RANGE_DB[1]:g} dB")
