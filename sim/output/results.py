"""The pictures, tables and files of each kind of result: all that results reach through the seam."""

from functools import singledispatch
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sim.analysis.designing import Design
from sim.analysis.result import Analysis
from sim.basics import strict_json
from sim.basics.errors import InputError
from sim.basics.files import check_output, ensure_folder, guarding, is_input, write_file
from sim.output.exporting import data_frame, pandas
from sim.output.formats import PICTURE_FORMATS, TABLE_FORMATS
from sim.output.perfetto import trace_events
from sim.output.pictures.analyses import bound_figure, capacity_figure
from sim.output.pictures.exit_charts import exit_figure
from sim.output.pictures.plotting import plot
from sim.output.pictures.style import Canvas, save_figure
from sim.output.pictures.timeline import timeline_figure
from sim.output.pictures.topology import topology_figure
from sim.output.point_tables import brief_table, html_table
from sim.output.progress import watching
from sim.output.tables import write_table
from sim.runs.result import RunResult

if TYPE_CHECKING:  # `pictures` must be the first to import matplotlib.
    from matplotlib.figure import Figure

__all__ = ["brief_table", "data_frame", "figure", "html_table", "pandas", "plot", "save", "watching"]


def figure(result: object, picture: str = "timeline", **style: Any) -> "Figure":
    """`style` has the fields of a `Canvas`."""
    canvas = Canvas(**style)
    with canvas.themed():
        if picture == "topology" and isinstance(result, RunResult):
            return topology_figure(result.scenario, canvas, result.network)
        if picture != "timeline":
            raise InputError(f"a run's picture is timeline or topology, not {picture}")
        return _drawn(result, canvas)


@singledispatch
def _drawn(result: object, canvas: Canvas) -> "Figure":
    raise NotImplementedError(type(result))


for draw in (bound_figure, capacity_figure, exit_figure, timeline_figure):
    _drawn.register(draw)


@_drawn.register(Design)
def _(result: Design, canvas: Canvas) -> "Figure":
    return exit_figure(result.charts, canvas)


@singledispatch
def save(result: object, path: Path, **style: Any) -> list[Path]:
    raise NotImplementedError(type(result))


@save.register
def _(result: Analysis, path: Path, **style: Any) -> list[Path]:
    is_design = isinstance(result, Design)
    with guarding(result.scenario.file):
        check_output(path, (*PICTURE_FORMATS, *TABLE_FORMATS, *[".toml"] * is_design))
        if path.suffix.lower() == ".toml":
            write_file(path, result.scenario.to_toml())
        elif path.suffix.lower() in TABLE_FORMATS:
            write_table(path, result.columns(), result.to_dict())
        else:
            save_figure(figure(result, **style), path)
    return [path]


@save.register
def _(result: RunResult, folder: Path) -> list[Path]:
    ensure_folder(folder)
    texts = {
        "result.json": strict_json.dumps(result.to_dict()),
        "scenario.toml": result.scenario.to_toml(),
        "trace.json": strict_json.dumps(trace_events(result)),
    }
    pictures = {f"{picture}.png": picture for picture in ("timeline", "topology")}
    with guarding(result.scenario.file):
        paths = {name: _beside_the_inputs(folder / name) for name in (*texts, *pictures)}
        for name, text in texts.items():
            write_file(paths[name], text)
        for name, picture in pictures.items():
            save_figure(figure(result, picture), paths[name])
    return list(paths.values())


def _beside_the_inputs(path: Path) -> Path:
    """The user chose the folder and not this name, so another name serves better than a refusal."""
    return _beside_the_inputs(path.with_stem(f"{path.stem}-as-run")) if is_input(path) else path
