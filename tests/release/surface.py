"""What a release shows to programs. To record one, check it out elsewhere and run, in that checkout:

PYTHONPATH=. python THIS_FILE FOLDER
"""

import contextlib
import importlib
import inspect
import io
import json
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import typer.main

from sim.cli import app, main

MODULES = ("sim", "sim.extend", "sim.testing")
_SMALL = "--set frame_bits=64 --workers 1 --max-errors 5 --max-frames 64"
COMMANDS = (
    "list",
    "show ir-cstc",
    "run cooperative --set snr_db=-5 --out run",
    f"sweep cooperative --vary snr_db=-3,0 --vary topology.positions.relay.x=0,0.5 {_SMALL} --store store.db",
    f"threshold cooperative --fer 0.3 --tolerance-db 2 {_SMALL} --store store.db",
    "replay cooperative --set frame_bits=64 --set snr_db=-3 --set topology.positions.relay.x=0.5 --store store.db",
    f"sweep convolutional --vary ebn0_db=1,2 {_SMALL} --store store.db",
    "threshold convolutional --method exit --workers 1 --store store.db",
    "export store.db --kind threshold",
    "plot store.db --kind sweep --set scheme.relaying=selective",
    "report run",
    "capacity dseccc-id --snr-db 0",
    "exit convolutional --no-threshold",
    "bound convolutional --set frame_bits=64 --ebn0-db 7 --store store.db",
)
# Near each waterfall, so that a changed stream, interleaver or receiver changes the counts.
_IRREGULAR = {"frames": 4, "frame_bits": 1000, "snr_db": -10.5}
_INTERFERED = _IRREGULAR | {"topology.inter_relay_interference": True}
RUNS = (
    ("uncoded", {}),
    ("convolutional", {"ebn0_db": 1}),
    *(
        ("cooperative", {"frames": 60, "snr_db": -8, "topology.relays": 2, "scheme.relaying": relaying})
        for relaying in ("df", "selective", "incremental", "best-relay", "af", "perfect")
    ),
    ("cooperative", {"frames": 30, "snr_db": -8, "scheme.relaying": "af", "topology.antennas.relay": 2}),
    ("cooperative", {"frames": 30, "snr_db": -2, "channel.estimation_error": 0.1, "channel.shadowing_db": 4}),
    ("cooperative", {"frames": 30, "snr_db": -2, "channel.doppler_hz": 500, "timing.down.relay1": [900, 4000]}),
    *(("disc", {"frames": 30, "snr_db": 1, "scheme.relaying": relaying}) for relaying in ("disc", "df", "af")),
    ("seccc", {"frame_bits": 1000, "snr_db": -1}),
    ("seccc", {"frame_bits": 1000, "snr_db": -1, "scheme.mapping": "set-partition"}),
    ("dseccc-id", {"frame_bits": 1000, "snr_db": -4.5}),
    ("dseccc-id", {"frame_bits": 1000, "snr_db": -0.5, "frames": 8, "scheme.relaying": "incremental"}),
    ("ir-direct", {"frame_bits": 1000, "snr_db": -5.5}),
    ("ir-dst", _IRREGULAR),
    ("ir-cstc", _IRREGULAR),
    *(("ir-cstc", _INTERFERED | {"scheme.relay_detector": name}) for name in ("ignore", "hard-sic", "mmse", "map")),
    ("ir-cstc-plus", _IRREGULAR),
    ("ir-cstc-plus", _INTERFERED | {"scheme.look_ahead": 1}),
    ("ir-stc", {"frame_bits": 128, "frames": 4, "ebn0_db": 2}),
)


def printed(command):
    with (
        mock.patch.object(sys, "argv", ["relaysim", *shlex.split(command)]),
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.suppress(SystemExit),
    ):
        main()
    return out.getvalue()


def fields(document, prefix=""):
    """Every path in a JSON document."""
    if isinstance(document, list):
        return {path for item in document for path in fields(item, prefix)}
    if isinstance(document, dict):
        return {path for key, item in document.items() for path in {prefix + key} | fields(item, f"{prefix}{key}.")}
    return set()


def json_fields():
    """It writes into the current folder."""
    return {command: sorted(fields(json.loads(printed(f"{command} --json")))) for command in COMMANDS}


def flags():
    commands = typer.main.get_command(app).commands
    return sorted(
        f"{name} {flag} = {option.default}"
        for name, command in commands.items()
        for option in command.params
        if option.param_type_name == "option"
        for flag in option.opts + option.secondary_opts
    )


def signatures():
    """Each exported function's parameters, with the places of those that may be positional."""
    lines = []
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            lines.append(f"{module.__name__}.{name}")
            if inspect.isfunction(function := getattr(module, name)):
                for place, each in enumerate(inspect.signature(function).parameters.values()):
                    where = "*" if each.kind is each.KEYWORD_ONLY else place
                    lines.append(f"{module.__name__}.{name} {where} {each.replace(annotation=each.empty)}")
    return lines


def counts(preset, keys):
    from sim import Scenario, run

    result = run(Scenario.load(preset, keys))
    return [result.duration, result.bit_errors, sum(relay.bit_errors for relay in result.relays.values())]


def record(folder):
    for page in sorted(Path("docs").glob("*.md")):
        for number, code in enumerate(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M), 1):
            (folder / f"{page.stem}-{number}.py.txt").write_text(code, "utf-8")
    shutil.copy("examples/own_protocol.py", folder / "own_protocol.py.txt")
    for preset in json.loads(printed("list --json")):
        (folder / f"{preset['name']}.toml").write_text(printed(f"show {preset['name']}"), "utf-8")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        surface = {"signatures": signatures(), "flags": flags(), "fields": json_fields()}
        surface["counts"] = [counts(*case) for case in RUNS]
        surface["stored"] = {
            kind: json.loads(printed(f"export store.db --kind {kind} --json")) for kind in ("sweep", "threshold")
        }
        shutil.copy("store.db", folder)
        shutil.copy("run/result.json", folder)
    (folder / "surface.json").write_text(json.dumps(surface, indent=0), "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
