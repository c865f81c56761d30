"""What a reader needs to judge and to repeat a result: its idealisations, and its command."""

import json
import math
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from sim.basics.errors import InputError
from sim.basics.naming import dotted
from sim.scenario.keys.writing import toml_value
from sim.scenario.plugins.registry import plugins_in
from sim.scenario.scenario import Scenario
from sim.store.points import SweepPoint
from sim.store.quantities import OF_A_MEASURE, estimate_at, relative_width
from sim.store.selection import Point

Keys = Mapping[str, Any]


def idealisations(scenario: Keys, genies: Sequence[str]) -> list[str]:
    keys = dotted(scenario)
    name, relaying = keys["scheme.name"], keys.get("scheme.relaying")
    has_relays, delays = (
        keys["topology.relays"] > 0 or "topology.links" in keys or "topology.positions" in str(keys),
        ("timing.decoding_delay", "timing.iteration_delay"),
    )
    statements = {
        **{f"A genie shows a node the true bits: {genie}.": True for genie in genies},
        "The ideal code decodes whenever its mutual information reaches its rate, and knows if it has.": name == "ideal"
        and not keys.get("scheme.finite"),
        "Links are flat, and nodes are synchronous to the symbol.": "ofdm.subcarriers" not in keys,
        "Each subcarrier is flat, and nodes are synchronous to the symbol.": "ofdm.subcarriers" in keys,
        "Receivers know their channels exactly.": not (
            keys.get("channel.estimation_error") or "channel.pilots" in keys
        ),
        "Fades are independent from one draw to the next.": keys["channel.fading"] in ("rayleigh", "rician", "nakagami")
        and "channel.doppler_hz" not in keys,
        "Decoding takes no time.": not any(keys.get(key) for key in delays),
        "A listening relay does not hear a sending one.": (
            name == "ir-cstc" or keys.get("protocol.name") == "successive"
        )
        and not keys["topology.inter_relay_interference"],
        "The destination learns at no cost how reliable each relay's signal is.": name in ("disc", "ir-stc")
        or (has_relays and relaying in ("af", "fixed-gain", "compress")),
        "The destination knows which relays are silent.": has_relays
        and relaying in ("selective", "incremental", "best-relay"),
        "Feedback and the choice of a relay cost nothing, and never fail.": has_relays
        and relaying in ("incremental", "best-relay")
        and not any(keys.get(f"control.{key}") for key in ("delay", "length", "loss", "measurement_age")),
    }
    return [statement for statement, holds in statements.items() if holds]


def command(verb: str, scenario: Keys, options: Sequence[str] = (), varied: Sequence[str] = ()) -> str:
    """With a --set for each key that differs from its scheme's preset."""
    keys = dotted(scenario)
    name = keys.pop("scheme.name")
    try:
        preset, plugin = dotted(Scenario.load({"scheme": {"name": name}}).to_dict()), bool(plugins_in(scenario))
    except InputError:
        preset, plugin = {}, True
    levels = {"snr_db", "ebn0_db"}
    given = [*varied, *(levels if levels & set(varied) else ())]
    changed = {
        key: value
        for key, value in keys.items()
        if _text(preset.get(key, "")) != _text(value) and key not in given and key != "format"
    }
    settings = [part for key, value in changed.items() for part in ("--set", f"{key}={_text(value)}")]
    return shlex.join(["relaysim", verb, name, *["--plugin", "FILE"] * plugin, *settings, *options])


def command_of_points(points: Sequence[Point]) -> str:
    """For the points of one sweep or search."""
    first = next(point for point in points if point.scenario)
    if first.function:
        verb = "sweep" if isinstance(first, SweepPoint) else "threshold"
        return f"# In Python: {verb} of the function {first.function}, over {', '.join(first.params)}"
    axes = {key: list(dict.fromkeys(_text(point.params[key]) for point in points)) for key in first.params}
    from_file = [key for key in axes if key == "label" or key.startswith("topology.positions")]
    is_grid = "label" not in axes and math.prod(map(len, axes.values())) == len(points)
    listed = axes if is_grid else {key: values for key, values in axes.items() if key not in from_file}
    options = ["--positions", "FILE"] * (len(listed) < len(axes))
    options += [part for key, values in listed.items() for part in ("--vary", f"{key}={','.join(values)}")]
    # A coordinate is varied as `relay.x`, and kept in the scenario as the pair `relay`.
    varied = [*axes, *(key[:-2] for key in axes if key.endswith(".x") and f"{key[:-1]}y" in axes)]
    options += ["--sampling", first.sampling] * (first.sampling != "plain")
    if isinstance(first, SweepPoint):
        counted = [point for point in points if isinstance(point, SweepPoint)]
        errors = min((point.frame_errors for point in counted if point.stop == "errors"), default="inf")
        frames = [point.frames for point in counted if point.stop == "frames"] or [max(p.frames for p in counted)]
        has_precise_measures = any(point.measures and point.stop == "precision" for point in counted)
        options += ["--max-errors", str(errors)] * (first.sampling == "plain")
        options += ["--precision", _precision(counted)] * (first.sampling != "plain" or has_precise_measures)
        options += ["--max-frames", str(min(frames))]
        return command("sweep", first.scenario or {}, options, varied)
    target = ["--quantity", first.metric, "--level", f"{first.target:g}"]
    if first.metric in ("ber", "fer", "exit"):
        target = ["--method", "exit"] if first.metric == "exit" else [f"--{first.metric}", f"{first.target:g}"]
    options += [part for name, value in first.options.items() for part in (f"--{name.replace('_', '-')}", str(value))]
    return command("threshold", first.scenario or {}, [*target, *options], varied)


def _precision(points: Sequence[SweepPoint]) -> str:
    """The widest interval with which a point was content."""
    widths = []
    for point in (point for point in points if point.stop == "precision"):
        names = [*["fer"] * (point.sampling != "plain"), *(OF_A_MEASURE + name for name in point.measures)]
        estimates = {name: estimate_at(point, name) for name in names}
        widths.append(max((relative_width(name, own) for name, own in estimates.items() if own.value), default=0))
    return f"{min(math.ceil(1000 * max(widths, default=0)), 999) / 1000:g}"


def _text(value: Any) -> str:
    is_word = isinstance(value, str) and value.replace("-", "").replace("/", "").isalnum() and not value.isdigit()
    return value if is_word else toml_value(json.loads(json.dumps(value)))
