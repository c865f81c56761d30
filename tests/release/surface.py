"""What the relaysim that is imported shows to programs. A release is recorded, and today's code checked, by this file.

It uses public names only, but for the command line's entry point.
"""

import contextlib
import importlib
import inspect
import io
import json
import shlex
import sys
import warnings
from unittest import mock

import typer.main

import relaysim
from relaysim import extend, phy
from sim.cli import app, main

MODULES = "sim sim.extend sim.testing relaysim relaysim.extend relaysim.testing relaysim.phy".split()  # noqa: SIM905
# The classes that a program makes itself.
_CONSTRUCTED = "Burst", "Decided", "Needs", "Soft", "Transmission"


def printed(command):
    """What a command prints. It must succeed."""
    words = shlex.split(command) if isinstance(command, str) else command
    with (
        mock.patch.object(sys, "argv", ["relaysim", *words]),
        contextlib.redirect_stdout(io.StringIO()) as out,
    ):
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, f"relaysim {shlex.join(words)} ended with status {stop.code}"
    return out.getvalue()


def fields(document, prefix=""):
    """Every path in a JSON document."""
    if isinstance(document, list):
        return {path for item in document for path in fields(item, prefix)}
    if isinstance(document, dict):
        return {path for key, item in document.items() for path in {prefix + key} | fields(item, f"{prefix}{key}.")}
    return set()


def json_fields(commands):
    """It writes into the current folder."""
    return {command: sorted(fields(json.loads(printed(f"{command} --json")))) for command in commands}


def commands():
    return typer.main.get_command(app).commands


def flags():
    return sorted(
        f"{name} {flag} = {option.default}"
        for name, command in {"relaysim": typer.main.get_command(app), **commands()}.items()
        for option in command.params
        if option.param_type_name == "option"
        for flag in option.opts + option.secondary_opts
    )


def exported():
    modules = map(importlib.import_module, MODULES)
    return {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}


def signatures():
    lines = []
    for name, thing in exported().items():
        lines.append(name)
        if inspect.isfunction(thing) or name.endswith(_CONSTRUCTED):
            lines += _parameters(name, thing)
        if inspect.isclass(thing) and issubclass(thing, BaseException):
            lines += [f"{name} is a {base.__name__}" for base in thing.__mro__ if base.__module__ == "builtins"]
    return lines


def _parameters(name, function):
    """Each one, with its place if it may be positional; and those that a call must give."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    lines = []
    for place, each in enumerate(parameters):
        where = "*" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else place
        if each.kind is each.VAR_KEYWORD:
            lines.append(f"{name} takes further keywords")
        elif each.kind is each.VAR_POSITIONAL:
            lines.append(f"{name} {where} takes any number")
        else:
            lines.append(f"{name} {where} {each.replace(annotation=each.empty)}")
    named = [each for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    return [*lines, f"{name} requires ({', '.join(each.name for each in named if each.default is each.empty)})"]


def member_names(thing):
    """Of a class or an object, with the fields that have no default."""
    kind = thing if inspect.isclass(thing) else type(thing)
    declared = [name for base in kind.__mro__ for name in inspect.get_annotations(base)] if kind is thing else []
    return {name for name in [*dir(thing), *declared] if not name.startswith("_")}


def member(label, thing, name):
    """Its line, and those of its parameters if it is a method."""
    found = inspect.getattr_static(thing, name, None)
    is_method = inspect.isfunction(found) or isinstance(found, classmethod | staticmethod)
    return [f"{label}.{name}", *(_parameters(f"{label}.{name}", getattr(thing, name)) if is_method else ())]


def classes():
    return {name: thing for name, thing in exported().items() if inspect.isclass(thing) and "relaysim" in name}


def objects():
    """Those that a program is handed, whose classes are not exported or only describe them. It registers parts."""
    met = {}

    @extend.register("watching-rule")
    class Rule(extend.Relaying):
        def forward(self, heard):
            met["heard"] = heard
            return heard.burst(decoded=True)

    @extend.register("watching-protocol")
    class Story(extend.Protocol):
        def check(self, job):
            met["job"], met["job.flows[0]"] = job, job.flows[0]

        def source(self, node):
            met["node"], met["own frame"] = node, (yield node.next_frame())
            yield node.send(met["own frame"])

        def destination(self, node):
            met["signal"] = yield node.listen()
            met["frame"] = yield node.decode(met["signal"])
            node.deliver(met["frame"])

    @extend.register("watching-scheme")
    class Whole(extend.scheme_class("convolutional")):
        def destination(self):
            plain = super().destination()
            met["scheme"], met["scheme.setting"], met["scheme.modem"] = self, self.setting, self.modem

            def hear(reception):
                met["arrival"] = reception.wanted[0]
                return plain.hear(reception)

            return mock.Mock(wraps=plain, spec=["hear"], hear=hear)

    short = relaysim.Scenario.load("convolutional", {"frame_bits": 64})
    relaysim.run(short.replace({"protocol.name": "watching-protocol"}))
    relaysim.run("watching-scheme")
    result = relaysim.run(relaysim.Scenario.load("cooperative", {"scheme.relaying": "watching-rule", "snr_db": -15}))
    point = relaysim.sweep(result.scenario, max_frames=8, workers=1)[0]
    found = relaysim.threshold(short, fer=0.5, max_frames=8, tolerance_db=3, workers=1)[0]
    for name in ("flows", "links", "losses", "timeline", "decodings", "schedule"):
        met[f"run.{name}[0]"] = getattr(result, name)[0]
    with warnings.catch_warnings(action="ignore"):
        met["bound"] = relaysim.bound(short, [7])
    return met | {
        "run.relays[name]": result.relays["relay1"],
        "run.nodes[name]": result.nodes["source"],
        "point.flows[0]": point.flows[0],
        "threshold.probes[0]": found.probes[0],
        "capacity": relaysim.capacity("dseccc-id", [0]),
        "exit_chart": relaysim.exit_chart("convolutional", find_threshold=False),
        "design": inspect.signature(relaysim.design, eval_str=True).return_annotation,  # A real one takes too long.
        "phy.code": phy.code("convolutional", 64),
    }


def value_at(keys, dotted):
    for name in dotted.split("."):
        keys = keys[name]
    return keys


def as_json(document):
    return json.loads(json.dumps(document))


def counts(preset, keys):
    result = relaysim.run(relaysim.Scenario.load(preset, keys))
    return [result.duration, result.bit_errors, sum(relay.bit_errors for relay in result.relays.values())]


def swept_counts(source, keys, frames):
    scenario = relaysim.Scenario.load(source, keys)
    (point,) = relaysim.sweep(scenario, max_frames=frames, max_errors=1e9, precision=0, workers=1)
    measured = {name: getattr(point, name) for name in ("trials", "frames", "frame_errors", "bit_errors", "delay")}
    measured["drops"] = point.drops or 0
    measured |= {f"errors at {name}": relay.frame_errors for name, relay in point.relays.items()}
    return measured | {f"errors of flow {number}": flow.frame_errors for number, flow in enumerate(point.flows, 1)}
