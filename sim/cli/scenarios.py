"""`relaysim list` and `relaysim show`."""

from sim.cli.options import AsJson, Plugins, ScenarioName, Settings, load_scenario
from sim.cli.terminal import complain, print_json
from sim.output.text import table
from sim.scenario.presets import preset_names, preset_summary


def list_presets(settings: Settings = None, plugins: Plugins = None, as_json: AsJson = False) -> None:
    """List the presets."""
    if settings:
        complain("note", "--set does not change the list")
    summaries = {name: preset_summary(name) for name in preset_names()}
    if plugins:
        from sim.scenario.plugins.registry import PLUGINS

        summaries |= {name: (own.part.__doc__ or "").strip().partition("\n")[0] for name, own in PLUGINS.items()}
    if as_json:
        print_json([{"name": name, "summary": summary} for name, summary in summaries.items()])
    else:
        print(table(summaries.items(), left_columns=2))


def show(name: ScenarioName, settings: Settings = None, plugins: Plugins = None, as_json: AsJson = False) -> None:
    """Print a scenario as complete, commented TOML, to save and edit."""
    scenario = load_scenario(name, settings)
    from sim.scenario.doubts import doubts_about

    for warning in doubts_about(scenario):
        complain("warning", warning)
    if as_json:
        print_json(scenario.to_dict())
    else:
        print(scenario.to_toml(), end="")
