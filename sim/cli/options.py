"""The arguments that commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sim.basics.errors import InputError
from sim.scenario.reading.parsing import parse_assignment, parse_value

if TYPE_CHECKING:
    from sim.scenario.scenario import Scenario

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A preset's name or a TOML file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a scenario key with a TOML value or a word. Repeatable."),
]


def _load_plugins(paths: list[Path] | None) -> list[Path] | None:
    for path in paths or ():
        from sim.scenario.plugins.registry import load_plugin

        load_plugin(path)
    return paths


Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE",
        callback=_load_plugins,
        help="Run this Python file, for its own codes, rules and protocols. Repeatable.",
    ),
]
Title = Annotated[str | None, typer.Option(metavar="TEXT", help='Of a picture; "" leaves it out.')]
Size = Annotated[
    str, typer.Option(metavar="screen|column|page", help="Of a picture. column and page are those of a journal.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]


def overrides_of(settings: list[str] | None) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for setting in settings or ():
        key, value = parse_assignment(setting, "--set")
        overrides.pop(key, None)  # The last one wins, also over the keys that it replaces.
        overrides[key] = parse_value(value, key)
    return overrides


def assignments_of(given: list[str] | None, option: str) -> dict[str, str]:
    """Each key may come once."""
    by_key: dict[str, str] = {}
    for key, values in (parse_assignment(each, option) for each in given or ()):
        if key in by_key:
            raise InputError(
                f"{key} is varied twice; give all its values at once" + ", as A,B,C" * (option == "--vary")
            )
        by_key[key] = values
    return by_key


def load_scenario(name: str, settings: list[str] | None) -> "Scenario":
    from sim.scenario.scenario import Scenario

    return Scenario.load(name, overrides_of(settings))
