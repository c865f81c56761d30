"""The identity of a point: its scenario, and the code that turns a scenario into counts."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from phy.compiled.cache import cache_folder
from sim.basics.digest import source_digest
from sim.basics.errors import SweepError
from sim.scenario.plugins.registry import plugins_in, receive_plugin

_ROOT = Path(__file__).parents[2]
_MODEL = (
    *(f"{package}/**/*.py" for package in ("nodes", "protocols", "phy", "topologies")),
    "sim/scenario/scenario.py",
    "sim/scenario/keys/*.py",
    "sim/scenario/building/*.py",
    "sim/scenario/reading/quantities.py",
    "sim/runs/batches.py",
    "sim/runs/importance/*.py",
    "sim/analysis/benches.py",
    "sim/analysis/tunnels.py",
)


Model = tuple[str, tuple[bytes, ...]]
"""What a worker gets with each task: the model version, and the parts that are the user's own."""


def model_version(scenario: Mapping[str, Any] | None = None) -> str:
    """A digest of the source, so that no edit, a user's included, can be mixed with older counts."""
    return "+".join([_own_digest(), *sorted(f"{plugin.name}:{plugin.digest}" for plugin in plugins_in(scenario))])


def content_key(subject: Mapping[str, Any], *question: Any) -> str:
    content = json.dumps([model_version(subject), subject, *question], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:32]


def model_for(scenario: Mapping[str, Any], *, is_remote: bool) -> Model:
    plugins = sorted(plugins_in(scenario), key=lambda plugin: f"{plugin.name}:") if is_remote else []
    return model_version(scenario), tuple(plugin.shipped for plugin in plugins)


def adopt(model: Model) -> None:
    """On a worker. The model is plain values, so that one with another relaysim can still refuse it."""
    (own, *of_plugins), shipped = model[0].split("+"), model[1]
    if own != _own_digest():
        raise SweepError(
            f"a worker has model version {_own_digest()}, and this process has {own}; install the same relaysim"
            " everywhere, and restart after an edit"
        )
    for digest, plugin in zip(of_plugins, shipped, strict=False):
        receive_plugin(digest, plugin)


@cache
def _own_digest() -> str:
    """Parsing the source would double a worker's start, so the answer is kept beside the kernels."""
    files = sorted((file for pattern in _MODEL for file in _ROOT.glob(pattern)), key=Path.as_posix)
    sources, folder = [file.read_bytes() for file in files], cache_folder()
    kept = folder and folder / f"model-{hashlib.sha256(bytes(1).join(sources)).hexdigest()[:32]}"
    with suppress(OSError, UnicodeError):
        if kept and re.fullmatch("[0-9a-f]{16}", digest := kept.read_text("ascii")):
            return digest
    digest = source_digest(sources)[:16]
    with suppress(OSError):
        if kept:
            kept.write_text(digest, "ascii")
    return digest
