"""The user's own parts. Only a call or a flag loads one; no scenario does."""

import hashlib
import importlib
import inspect
import os
import pickle
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from protocols.assembly.assembled import Assembled, scheme_with
from protocols.catalogue import CHANNELS, PROTOCOLS, SCHEMES
from protocols.channels.classical import CLASSICAL
from protocols.contracts.channel import Channel
from protocols.contracts.code import Code
from protocols.contracts.policy import POLICIES, Policy
from protocols.contracts.precoder import ALAMOUTI, Precoder
from protocols.contracts.protocol import Protocol
from protocols.contracts.relaying import Relaying
from protocols.contracts.scheme import Scheme
from protocols.fixed.relay_selection import MERITS, Merit
from protocols.precoding.precoders import PRECODERS
from protocols.receivers.waveforms import built_code
from protocols.relaying.rules import RULES
from sim.basics.digest import live_digest, reached_from, source_digest, values_used
from sim.basics.errors import InputError, warn
from sim.basics.files import note_input
from sim.basics.naming import dotted
from sim.basics.shadowing import PACKAGES
from sim.scenario.plugins.edits import outdated
from sim.scenario.plugins.finding import imports_in, imports_of, own_sources
from sim.scenario.plugins.functions import as_a_part, frozen, telling_name
from sim.scenario.plugins.snapshot import Snapshot

Part = TypeVar("Part", bound=Callable[..., Any])
_KINDS: dict[type, tuple[str, dict[str, Any]]] = {
    Code: ("scheme.name", SCHEMES),
    Scheme: ("scheme.name", SCHEMES),
    Relaying: ("scheme.relaying", RULES),
    Precoder: ("scheme.precoding", PRECODERS),
    Protocol: ("protocol.name", PROTOCOLS),
    Channel: ("channel.fading", CHANNELS),
    Merit: ("protocol.rule", MERITS),
    Policy: ("control.policy", POLICIES),
}
FUNCTION_KEYS = {"protocol.rule": "(first_hop, second_hop)", "control.policy": "(observation)"}
"""With the arguments of their functions."""
_RESERVED = "convolutional cooperative disc dseccc-id ir-cstc ir-cstc-plus ir-direct ir-dst ir-stc seccc uncoded"
"""Any other name may be in a user's program from before relaysim took it, so a user's part hides the built-in one."""
_HIDDEN: dict[str, dict[str, Any]] = {}


@dataclass(frozen=True)
class Plugin:
    name: str
    part: type
    defaults: dict[str, Any]
    class_digest: str
    imports: tuple[str, ...]
    modules: Snapshot
    """The user's own among its imports, and among theirs."""

    @cached_property
    def digest(self) -> str:
        """Of all the user's source that it runs, so that an edit never reuses stored counts."""
        return hashlib.sha256(f"{self.class_digest}{self.modules.digest}".encode()).hexdigest()[:12]

    @property
    def key(self) -> str:
        """The scenario key that chooses it."""
        return _kind(self.part)[0]

    @cached_property
    def shipped(self) -> bytes:
        """By value, so that a worker needs no copy of the user's file."""
        for each in _users_classes(self.part):
            if vars(each).get("__pydantic_complete__"):
                # Older pydantic keeps all of the defining module there, which need not pickle.
                each.__pydantic_parent_namespace__ = None  # type: ignore[attr-defined]
        modules = set(filter(None, map(_importable, _users_classes(self.part))))
        modules -= {sys.modules[name] for name in cloudpickle.list_registry_pickle_by_value()}
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return pickle.dumps((self.modules, cloudpickle.dumps(self)))
        except Exception as error:
            raise InputError(f"{self.name} cannot be sent to workers ({error}); use one worker") from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


PLUGINS: dict[str, Plugin] = {}


def register(name: str, defaults: Mapping[str, Any] | None = None) -> Callable[[Part], Part]:
    """A class decorator that gives a name to a `Code`, a `Relaying` rule, a `Precoder`, a `Protocol` or a `Channel`.

    The name is then a value of `scheme.name`, `scheme.relaying`, `scheme.precoding`, `protocol.name` or
    `channel.fading`. A whole `Scheme` is named as a code is. The name also serves as a preset, with the keys in
    `defaults`.

    Over a function, it gives a value of `protocol.rule`. The function gets the SNRs of the first and the second hops
    as arrays of (relays, trials), and gives each relay's merit. A function of one observation, which gives an action,
    becomes a value of `control.policy`.
    """
    if not isinstance(name, str) or not re.fullmatch("[a-z][a-z0-9_-]*", name):
        raise InputError(f'write @register("my-scheme"), with lower-case letters, digits and hyphens, not {name!r}')

    if name in _RESERVED.split():
        raise InputError(f"{name} is one of relaysim's own schemes; choose another name")

    def decorate(given: Part) -> Part:
        part: Any = given if isinstance(given, type) else as_a_part(given)
        if not (part and issubclass(part, tuple(_KINDS))):
            raise InputError(
                f"{name} must be a subclass of Code, Relaying, Protocol, Channel or Scheme, or of Precoder; or, for"
                " protocol.rule, a function of (first_hop, second_hop); or, for control.policy, one of (observation)"
            )
        if issubclass(part, Channel) and name in CLASSICAL:
            raise InputError(f"{name} is one of relaysim's own channels; choose another name")
        if issubclass(part, Precoder) and name == ALAMOUTI:
            raise InputError(f"{name} is what every scenario has by default; choose another name")
        if issubclass(part, Precoder) and (part.weights, part.order) == (Precoder.weights, Precoder.order):
            raise InputError(f"{name} has yet to define weights or order")
        if inspect.isabstract(part):
            raise InputError(f"{name} has yet to define {', '.join(sorted(getattr(part, '__abstractmethods__', ())))}")
        if issubclass(part, Protocol) and (part.schedule is not Protocol.schedule) == part.has_stories():
            raise InputError(f"{name} must define either schedule, or source and its other processes, or every_node")
        if issubclass(part, Assembled) and (stray := [each for each in ("encode", "decode") if hasattr(part, each)]):
            raise InputError(f"{name} defines {stray[0]}, which a scheme never calls; derive it from Code instead")
        _install(plugin := _as_it_is(name, part, dict(defaults or {})))
        outdated(plugin.modules.sources)  # The first look, against which later edits show.
        return given

    return decorate


def name_of_function(key: str, value: object) -> object:
    """A function that is given as it is gets registered, under a name that tells it from all others."""
    if not callable(value):
        return value
    function = frozen(value)
    if not (part := as_a_part(function, key)):
        raise InputError(f"{key}: it takes a function of {FUNCTION_KEYS[key]}")
    if (name := telling_name(function)) not in PLUGINS:
        register(name)(part)
    return name


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run a Python file, which registers its parts. It can import the modules beside it."""
    path, before = Path(path), dict(PLUGINS)
    note_input(path)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"--plugin {path}: {error.strerror}") from None
    _prepare_imports(path, source)
    module = types.ModuleType(f"relaysim_plugin_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        where = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(f"--plugin {where}: {type(error).__name__}: {error}") from error
    if all(before.get(name) is plugin for name, plugin in PLUGINS.items()):
        raise InputError(f"--plugin {path}: it registers no scheme or part; put @register(...) over the class")


def _prepare_imports(path: Path, source: bytes) -> None:
    """Its folder goes at the end of the path, where a file such as protocols.py hides nothing."""
    if str(folder := path.resolve().parent) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()
    modules = own_sources(names := imports_in(source, None))
    for name in set(names) - set(PACKAGES):
        beside = folder / f"{name}.py"
        if beside.is_file() and not (name in modules and beside.samefile(modules[name].path)):
            warn(f"--plugin {path} imports another {name} than the {beside.name} beside it; to use that one, rename it")
    for name in modules if outdated(modules) else ():
        sys.modules.pop(name, None)


def notice_edits() -> None:
    """A module can be edited and reloaded. In a notebook, a later cell can change whatever a class uses."""
    for plugin in list(PLUGINS.values()):
        if _source_digest(plugin.part) and not issubclass(plugin.part, Policy):  # A policy may have learned more.
            now = replace(plugin, modules=Snapshot.of(plugin.imports))
        else:
            now = _as_it_is(plugin.name, plugin.part, plugin.defaults)
        if now.digest != plugin.digest:
            _install(now)
            built_code.cache_clear()


def refuse_outdated(scenarios: Iterable[Mapping[str, Any]]) -> None:
    """Old code in this process would give stale counts, and a store would keep them as those of the new code."""
    used = {plugin.name: plugin for scenario in scenarios for plugin in plugins_in(scenario)} if PLUGINS else {}
    for plugin in used.values():
        in_use = [thing for each in _users_classes(plugin.part) for thing in reached_from(each)]
        for module in outdated(plugin.modules.sources, in_use):
            raise InputError(
                f"{plugin.name} uses {plugin.modules.sources[module].path}, which was edited after this process"
                " imported it, so the old code would run. Restart Python or the notebook's kernel; or call"
                f" importlib.reload on {module}, and repeat each import from it"
            )


def plugins_in(scenario: Mapping[str, Any] | None) -> list[Plugin]:
    if not (PLUGINS and scenario):
        return []
    chosen = parts_in(scenario)
    return [plugin for plugin in PLUGINS.values() if (plugin.key, plugin.name) in chosen]


def parts_in(scenario: Mapping[str, Any]) -> frozenset[tuple[str, str]]:
    """Each key that chooses a part, with its value. A link's own law counts as a `channel.fading`."""
    keys = dotted({table: scenario.get(table, {}) for table in ("scheme", "protocol", "channel", "control")})
    links = scenario.get("topology", {}).get("links", ())
    of_links = {("channel.fading", link["fading"]) for link in links if "fading" in link}
    return frozenset({(key, str(keys[key])) for key, _ in _KINDS.values() if key in keys} | of_links)


def receive_plugin(digest: str, shipped: bytes) -> None:
    """On a worker."""
    if all(f"{plugin.name}:{plugin.digest}" != digest for plugin in PLUGINS.values()):
        modules, plugin = pickle.loads(shipped)
        modules.serve()
        _install(cloudpickle.loads(plugin))
        built_code.cache_clear()


def forget(name: str) -> None:
    """A built-in part that it hid comes back."""
    table = _kind(PLUGINS.pop(name).part)[1]
    del table[name]
    table.update(_HIDDEN.pop(name, {}))


def _install(plugin: Plugin) -> None:
    name, table = plugin.name, _kind(plugin.part)[1]
    if name in PLUGINS:
        forget(name)
    if name in table:
        _HIDDEN[name] = {name: table[name]}
    PLUGINS[name], table[name] = plugin, scheme_with(plugin.part) if issubclass(plugin.part, Code) else plugin.part


def _kind(part: type) -> tuple[str, dict[str, Any]]:
    return next(kind for base, kind in _KINDS.items() if issubclass(part, base))


def _users_classes(part: type) -> list[type]:
    others = (*PACKAGES, "abc", "typing", "builtins", "pydantic")
    return [each for each in part.__mro__ if each.__module__.partition(".")[0] not in others]


def _importable(each: type) -> types.ModuleType | None:
    return None if each.__module__ == "__main__" else sys.modules.get(each.__module__)


def _as_it_is(name: str, part: type, defaults: dict[str, Any]) -> Plugin:
    imports = tuple(module for each in _users_classes(part) for module in imports_of(each))
    return Plugin(name, part, defaults, _digest(part), imports, Snapshot.of(imports))


def _digest(part: type) -> str:
    """Code with no file, as in a notebook, counts by what it does."""
    source = _source_digest(part) or [live_digest(each, each.__module__) for each in _users_classes(part)]
    values = [values_used(dict(vars(each))) for each in _users_classes(part)]
    if issubclass(part, Policy):
        values.append(live_digest(part.function, part.__module__))
    return hashlib.sha256(f"{source}{part.__qualname__}{values}".encode()).hexdigest()


def _source_digest(part: type) -> str | None:
    try:
        files = dict.fromkeys(str(sys.modules[each.__module__].__file__) for each in _users_classes(part))
        return source_digest(Path(file).read_bytes() for file in files)
    except (KeyError, AttributeError, OSError, SyntaxError, ValueError):
        return None
