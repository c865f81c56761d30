"""`relaysim run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sim.basics.files import ensure_folder
from sim.cli.options import AsJson, Plugins, ScenarioName, Settings, load_scenario
from sim.cli.terminal import complain, notices, print_json, progress_bar

if TYPE_CHECKING:
    from sim.runs.result import RunResult

OutFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Also write the result, two pictures and a Perfetto trace there.")
]


def run(
    name: ScenarioName,
    out: OutFolder = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Simulate one N-frame timeline."""
    from sim.runs import running

    scenario = load_scenario(name, settings)
    if out:
        ensure_folder(out)
    with (
        notices(),
        progress_bar("frames", scenario.frames * len(scenario.protocol.flows(scenario.topology.each_flow))) as progress,
    ):
        result = running.run(scenario, progress=progress)
    present(result, out, as_json)


def present(result: "RunResult", out: Path | None, as_json: bool) -> None:
    from sim.cli.run_summary import summary

    if as_json:
        print_json(result.to_dict())
    else:
        print(summary(result), flush=True)
    if out:
        complain("wrote", ", ".join(map(str, result.save(out))))
