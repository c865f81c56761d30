"""Running the papers' experiments, and writing what they give."""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from sim.basics import strict_json
from sim.basics.errors import SweepError, SweepInterrupted, warn
from sim.basics.files import check_output, ensure_folder, guarding, write_file
from sim.basics.version import package_version
from sim.output.ledger import LEDGER, Entry, as_markdown
from sim.output.pictures.style import png_of
from sim.papers.analyses import ANALYSES, analyse
from sim.papers.judging import judged
from sim.papers.papers import PAPERS, Experiment, Paper, load_paper
from sim.papers.simulations import Simulation
from sim.papers.values import Values
from sim.runs.model_version import model_for
from sim.sweeps.conducting import Resources, conduct, each_result, opened
from sim.sweeps.driver import Study
from sim.workers.cluster import Scheduler


def reproduce(
    paper: str | None = None,
    *,
    quick: bool = False,
    out: str | os.PathLike[str] = "reproduction",
    workers: int | None = None,
    scheduler: Scheduler = None,
    store: str | os.PathLike[str] | None = None,
    progress: Callable[[int], None] | None = None,
    matrices: str | os.PathLike[str] | None = None,
) -> list[Entry]:
    """Measure the claims of one paper, or of all. The pictures, the ledger and by default the store go into `out`.

    `progress` gets the percentage that is done. If it is interrupted, the error's `results` are the claims so far.
    `matrices` is a folder with AFF3CT's WiMAX and CCSDS matrices, whose curves are otherwise left out.
    """
    names, folder = [paper.lower()] if paper else PAPERS, Path(out)
    papers = [load_paper(name, Path(matrices) if matrices else None) for name in names]
    if matrices and "codes" not in names:
        warn("matrices has no effect here; it counts only for `reproduce codes`")
    ensure_folder(folder)
    with guarding(store):
        for name in (LEDGER, "ledger.md", *(_picture_name(each, e) for each in papers for e in each.experiments)):
            check_output(folder / name)
    resources, say = Resources(workers, scheduler, store or folder / "results.db"), progress or (lambda _: None)
    experiments = [(each, experiment) for each in papers for experiment in each.experiments]
    values: dict[str, Values] = {each.name: {} for each in papers}

    def keep(owner: Paper, experiment: Experiment, own: Values, picture: bytes) -> None:
        values[owner.name] |= {f"{experiment.id}/{name}": value for name, value in own.items()}
        write_file(folder / _picture_name(owner, experiment), picture)

    def entries() -> list[Entry]:
        for owner, simulation in simulations:
            if simulation.is_over:
                own, figure = simulation.outcome()
                keep(owner, simulation.experiment, own, png_of(figure))
        return [judged(each, claim, values[each.name]) for each in papers for claim in each.all_claims]

    simulations = [
        (owner, Simulation(experiment, experiment.quick if quick else experiment.full))
        for owner, experiment in experiments
        if experiment.kind in ("curves", "references", "thresholds")
    ]
    analyses = [(owner, experiment) for owner, experiment in experiments if experiment.kind in ANALYSES]
    tasks = [partial(analyse, each.model_dump_json(), model_for({}, is_remote=True)) for _, each in analyses]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*fill a pipeline")  # The papers count that time too.
            conduct([study for _, each in simulations for study in each.studies], resources, lambda s: say(_percent(s)))
        with opened(resources, list) as (engine, _):
            for done, (index, outcome) in enumerate(each_result(engine, tasks), start=1):
                keep(*analyses[index], *outcome)
                say(80 + 19 * done // len(tasks))
        ledger = entries()
    except (KeyboardInterrupt, SweepError) as cause:
        error = cause if isinstance(cause, SweepError) else SweepInterrupted()
        error.results = [entry for entry in entries() if entry.measured is not None]
        raise error from None
    _write_ledger(folder, papers, ledger, " ".join(["relaysim reproduce", *filter(None, [paper, "--quick" * quick])]))
    say(100)
    return ledger


def _percent(studies: Sequence[Study[Any]]) -> int:
    return int(80 * sum(study.share_done for study in studies) / len(studies))


def _picture_name(paper: Paper, experiment: Experiment) -> str:
    return f"{paper.name}-{re.sub('[^a-z0-9]+', '-', experiment.id.lower())}.png"


def _write_ledger(folder: Path, papers: Sequence[Paper], entries: Sequence[Entry], command: str) -> None:
    figures = [
        {
            "name": paper.name,
            "figure": experiment.id,
            "caption": experiment.caption,
            "picture": None if experiment.kind == "not covered" else _picture_name(paper, experiment),
        }
        for paper in papers
        for experiment in paper.experiments
    ]
    claims = list(map(asdict, entries))
    document = {"command": command, "version": package_version(), "claims": claims, "figures": figures}
    write_file(folder / LEDGER, strict_json.dumps(document))
    write_file(folder / "ledger.md", as_markdown(entries))
