"""From a source of results to its page."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from sim.basics import strict_json
from sim.basics.errors import InputError
from sim.basics.files import check_output, guarding, note_input, write_file
from sim.basics.version import package_version
from sim.output.ledger import LEDGER
from sim.output.reports.views import View, reproduction_view, run_view, store_view
from sim.runs.result import RunResult
from sim.store.selection import Results, select_any


def report(
    source: RunResult | Results,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    where: Mapping[str, Any] | None = None,
) -> None:
    """Write one page that needs no network, from a run, a list of points, a store, or the folder of a run or of a
    reproduction. `where` is that of `export`.
    """
    with guarding():
        template, view = _view(source, where)
        check_output(Path(path), (".html", ".htm"))
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined
    )
    pages.trim_blocks = pages.lstrip_blocks = True
    page = pages.get_template(template).render(view | {"title": title or view["title"], "version": package_version()})
    write_file(Path(path), page)


def _view(source: RunResult | Results, where: Mapping[str, Any] | None) -> tuple[str, View]:
    if isinstance(source, RunResult):
        _refuse_a_choice(where)
        return "run.html", run_view(json.loads(strict_json.dumps(source.to_dict())))
    file = Path(source) if isinstance(source, str | os.PathLike) else None
    if file and file.is_dir():
        folder, file = file, next((file / name for name in (LEDGER, "result.json") if (file / name).exists()), None)
        if file is None:
            raise InputError(f"{folder} has no result.json or {LEDGER}; give the --out folder of run or reproduce")
    if file is None or file.suffix.lower() != ".json":
        return "store.html", store_view(select_any(source, where), file.name if file else "Results")
    _refuse_a_choice(where)
    note_input(file)
    try:
        document = json.loads(file.read_bytes())
        if "claims" in document:
            return "reproduction.html", reproduction_view(document, file.parent)
        return "run.html", run_view(document)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"{file} is not the JSON of a run or of a reproduction ({error!r})") from None


def _refuse_a_choice(where: Mapping[str, Any] | None) -> None:
    if where:
        raise InputError("--set chooses among a store's points, and this is no store")
