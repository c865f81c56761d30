"""`relaysim capacity`, `exit`, `design` and `bound`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sim.basics.files import check_output
from sim.cli.options import AsJson, Plugins, ScenarioName, Settings, Size, Title, load_scenario
from sim.cli.terminal import complain, notices, print_json
from sim.output.formats import PICTURE_FORMATS, TABLE_FORMATS, data_first, is_picture
from sim.output.text import table

if TYPE_CHECKING:
    from sim.analysis.result import Analysis

Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--out", metavar="FILE", help="A picture (.png, .svg, .pdf) or the numbers (.csv, .json, .mat). Repeatable."
    ),
]
_RANGE = "START:STEP:STOP"


def capacity(
    name: ScenarioName,
    snr_db: Annotated[str | None, typer.Option(metavar=_RANGE, help="[default: around the limit]")] = None,
    outputs: Outputs = None,
    title: Title = None,
    size: Size = "screen",
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Bound the rate of the scenario's network, and find the SNR that its throughput needs."""
    from sim.analysis import rates

    def text(result: rates.Capacity) -> list[str]:
        limits = [
            [f"{bound}: {result.labels[bound]}", _decibels(at), _decibels(result.limit_ebn0_db[bound])]
            for bound, at in result.limit_snr_db.items()
        ]
        heading = [f"for throughput {result.throughput:.4g}", "SNR", "Eb/N0"]
        return [_columns(result, "{:.4g}"), "", table([heading, *limits]), *result.notes]

    scenario = load_scenario(name, settings)
    _present(lambda: rates.capacity(scenario, snr_db), text, outputs, as_json, title=title, size=size)


def exit_chart(
    name: ScenarioName,
    method: Annotated[
        str, typer.Option(metavar="averaging|histogram", help="How to measure mutual information.")
    ] = "averaging",
    threshold: Annotated[bool, typer.Option(help="Also find the SNR at which the tunnels open.")] = True,
    outputs: Outputs = None,
    title: Title = None,
    size: Size = "screen",
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Measure EXIT charts at the scenario's SNR."""
    from sim.analysis import exit_charts

    def text(result: exit_charts.ExitCharts) -> list[str]:
        lines = [f"At SNR {result.snr_db:.2f} dB (Eb/N0 {result.ebn0_db:.2f} dB):"]
        for chart in result.charts:
            reached = f"; a real frame reaches {max(chart.trajectory[-1]):.3f}" if len(chart.trajectory) > 1 else ""
            lines.append(f"{chart.node}: tunnel {'open' if chart.is_open else 'shut'}{reached}")
            lines += [f"    area {curve['area']:.3f} under {curve['label']}" for curve in (chart.first, chart.second)]
        if threshold:
            at = f"SNR {_decibels(result.threshold_snr_db)}, Eb/N0 {_decibels(result.threshold_ebn0_db)}"
            lines.append(f"Threshold: {at}; the last tunnel to open is that of {result.bottleneck}")
        return lines + [f"Note: {result.note}."] * bool(result.note)

    scenario = load_scenario(name, settings)
    options: dict[str, Any] = {"method": method, "find_threshold": threshold}
    _present(lambda: exit_charts.exit_chart(scenario, **options), text, outputs, as_json, title=title, size=size)


def design(
    name: ScenarioName,
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--out", metavar="FILE", help="The scenario (.toml), or its EXIT charts as for `exit`. Repeatable."
        ),
    ] = None,
    effort: Annotated[float, typer.Option(help="For ldpc-cstc: a factor on the time that the search takes.")] = 1.0,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Match the scheme's codes to the scenario, check them by a real run, and print the new scenario."""
    from sim.analysis import designing

    def text(result: designing.Design) -> list[str]:
        is_saved = any(path.suffix.lower() == ".toml" for path in outputs or ())
        return result.steps if is_saved else [*(f"# {step}" for step in result.steps), "", result.scenario.to_toml()]

    scenario = load_scenario(name, settings)
    for path in outputs or () if not designing.has_charts(scenario) else ():
        check_output(path, (".toml",))
    _present(
        lambda: designing.design(scenario, progress=lambda line: complain("design", line), effort=effort),
        text,
        outputs,
        as_json,
        ".toml",
    )


def bound(
    name: ScenarioName,
    ebn0_db: Annotated[str, typer.Option(metavar=_RANGE)] = "0:0.5:10",
    max_distance: Annotated[int, typer.Option(metavar="D", help="List the words up to this weight.")] = 20,
    store: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw this store's points of the same code too.")
    ] = None,
    outputs: Outputs = None,
    title: Title = None,
    size: Size = "screen",
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Compute the union bound of a convolutional or self-concatenated code."""
    from sim.analysis import union_bounds
    from sim.store.selection import points_along_the_snr

    def text(result: union_bounds.UnionBound) -> list[str]:
        nearest = [[f"{value:.4g}" for value in line.values()] for line in result.spectrum[:5]]
        return [
            table([list(result.spectrum[0]), *nearest], left_columns=0),
            "",
            _columns(result, "{:.4g}"),
            result.meaning,
        ]

    scenario = load_scenario(name, settings)
    measured = points_along_the_snr(store, scenario) if store else []
    _present(
        lambda: union_bounds.bound(scenario, ebn0_db, max_distance=max_distance, measured=measured),
        text,
        outputs,
        as_json,
        title=title,
        size=size,
    )


def _present(
    compute: Callable[[], "Analysis"],
    text: Callable[[Any], list[str]],
    outputs: list[Path] | None,
    as_json: bool,
    *formats: str,
    **style: Any,
) -> None:
    if style.get("title") is not None or style.get("size", "screen") != "screen":
        from sim.output.pictures.style import Canvas

        Canvas(**style)
        if not any(map(is_picture, outputs or ())):
            complain("warning", "--title and --size have no effect here; they count only for a picture in --out")
    for path in outputs or ():
        check_output(path, (*formats, *PICTURE_FORMATS, *TABLE_FORMATS))
    with notices():
        result = compute()
        print_json(result.to_dict()) if as_json else print("\n".join(text(result)), flush=True)
        for path in data_first(outputs):
            result.save(path, **style)
            complain("wrote", str(path))


def _columns(result: "Analysis", style: str) -> str:
    columns = result.columns()
    return table(
        [list(columns), *([style.format(value) for value in row] for row in zip(*columns.values(), strict=True))], 0
    )


def _decibels(value: float | None) -> str:
    return "none" if value is None else f"{value:.2f} dB"
