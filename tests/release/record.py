"""Records a release, in a new folder beside this file. Check the release out somewhere, and run:

PYTHONPATH=CHECKOUT python tests/release/record.py COMMIT
"""

import ast
import contextlib
import dataclasses
import inspect
import itertools
import json
import re
import shutil
import sys
import tempfile
import typing
import warnings
from pathlib import Path

import cases
import surface
from pydantic import BaseModel

import relaysim
from relaysim import extend

CHECKOUT = Path(relaysim.__file__).parent.parent
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
EXAMPLES = sorted((CHECKOUT / "examples").glob("*.py"))
_INTERFACES = {"node": extend.Node, "frame": extend.Frame, "own frame": extend.Frame, "signal": extend.Signal}
# These hold much that is internal, under names that the manual uses for other things.
_DESCRIBED = {"scheme": {"parameters", "setting", "modem"}, "scheme.setting": {"relays"}, "scheme.modem": {"periods"}}
_INTERNAL = {"extent", "weighted"}


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, "utf-8")


def record_manual(folder):
    """A page's blocks of one language make one program."""
    for page in PAGES:
        name = "-".join(page.relative_to(CHECKOUT).with_suffix("").parts).removeprefix("docs-")
        for language, ending in (("python", "py"), ("console", "console"), ("sh", "sh"), ("toml", "toml")):
            blocks = re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
            if language == "toml":
                for number, block in enumerate(blocks, 1):
                    write(folder / "manual" / f"{name}-{number}.toml", block)
            elif "relaysim" in (text := "\n".join(blocks)):
                write(folder / "manual" / f"{name}.{ending}.txt", text)
    for example in EXAMPLES:
        write(folder / "examples" / f"{example.name}.txt", text := example.read_text("utf-8"))
        if commands := re.findall(r"^relaysim .*\n", text, re.M):
            write(folder / "examples" / f"{example.stem}.console.txt", "".join(commands))


def described_members():
    """Those that the manual's code names, or that the API reference shows because they have a docstring."""
    code = [span for page in PAGES for span in re.findall(r"```.*?```|`[^`]+`", page.read_text("utf-8"), re.S)]
    named = set(re.findall(r"\w+", " ".join(code + [example.read_text("utf-8") for example in EXAMPLES])))
    lines = {}
    for label, thing in (surface.classes() | surface.objects()).items():
        kind = thing if inspect.isclass(thing) else type(thing)
        foreign = {name for base in kind.__mro__ if not is_ours(base) for name in vars(base)}
        names = surface.member_names(thing) - foreign - _INTERNAL
        if label in _INTERFACES:
            names &= surface.member_names(_INTERFACES[label])
        elif label in _DESCRIBED:
            names &= _DESCRIBED[label]
        elif kind not in _INTERFACES.values():
            shown = with_docstrings(kind) if label.startswith("relaysim") else set()
            # A result's JSON fields are its attributes too.
            is_result = label.startswith(("run.", "point.", "threshold.")) or hasattr(thing, "to_dict")
            has_fields = is_result and dataclasses.is_dataclass(kind)
            fields = {each.name for each in dataclasses.fields(kind)} if has_fields else set()
            names &= named | shown | fields | {"to_dict"}
        if names:
            lines[label] = {name: surface.member(label, thing, name)[1:] for name in sorted(names)}
    return lines


def is_ours(kind):
    file = getattr(sys.modules[kind.__module__], "__file__", None)
    return bool(file) and Path(file).is_relative_to(CHECKOUT) and "site-packages" not in file


def with_docstrings(kind):
    body = ast.parse(inspect.getsource(kind)).body[0].body
    methods = {each.name for each in body if isinstance(each, ast.FunctionDef) and ast.get_docstring(each)}
    pairs = itertools.pairwise(body)
    return methods | {a.target.id for a, b in pairs if isinstance(a, ast.AnnAssign) and isinstance(b, ast.Expr)}


def accepted_keys(sources):
    """Rows of a scenario, its overrides, a key, and a value that it takes there: its own, and each choice."""
    page = (CHECKOUT / "docs" / "reference" / "keys.md").read_text("utf-8")
    bases = [(source, {}) for source in sources]
    for protocol in re.findall(r"^### Protocol `(.*)`", page, re.M):
        for relays in (1, 2):
            bases.append(("cooperative", {"protocol.name": protocol, "topology.relays": relays}))
    rows, wanted = {}, set()
    for source, overrides in bases:
        if not (scenario := loaded(source, overrides)):
            continue
        for key, field, own in keys_of(scenario, surface.as_json(scenario.to_dict())):
            table = key.partition(".")[0]
            owner = getattr(scenario, table).name if table in ("scheme", "protocol") else ""
            wanted.add((owner, key))
            for value in (
                [own] if key.endswith(".name") else [own, *cases.KEY_VALUES.get(key, ()), *choices(field, own)]
            ):
                if value is None or (place := (owner, key, repr(value))) in rows:
                    continue
                if changed := loaded(source, overrides | {key: value}):
                    with contextlib.suppress(KeyError):  # A value may mean "not given".
                        kept = surface.value_at(surface.as_json(changed.to_dict()), key)
                        rows[place] = [source, overrides, key, value, kept]
    if missing := wanted - {place[:2] for place in rows}:
        sys.exit(f"give these keys a value in cases.py: {sorted(missing)}")
    return list(rows.values())


def loaded(source, overrides):
    with contextlib.suppress(relaysim.InputError), warnings.catch_warnings(action="ignore"):
        return relaysim.Scenario.load(source, overrides)


def keys_of(model, values, prefix=""):
    for name, field in type(model).model_fields.items():
        if isinstance(table := getattr(model, name), BaseModel):
            yield from keys_of(table, values.get(name, {}), f"{prefix}{name}.")
        elif name != "budget":
            yield prefix + name, field, values.get(name)


def choices(field, own):
    """The words of a key's description are tried too, since not every set of choices is a type."""
    words = re.findall(r"[a-z0-9]*[a-z][\w-]*", field.description or "") if isinstance(own, str) else []
    return [*literals(field.annotation), *words]


def literals(annotation):
    if annotation is bool:
        return [False, True]
    inner = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Literal:
        return list(inner)
    return [value for each in inner for value in literals(each)]


def record_store(folder):
    for seed, command in enumerate(cases.STORED):
        surface.printed(f"{command} --set seed={seed} --store all.db")
    calls = itertools.count()

    @extend.register("interrupted")
    class Interrupted(extend.Relaying):
        def forward(self, heard):
            if next(calls) == 3:
                raise KeyboardInterrupt
            return heard.burst(decoded=True)

    keys = {"scheme.relaying": "interrupted", "frames": 1, "snr_db": 0, "seed": len(cases.STORED)}
    with contextlib.suppress(relaysim.SweepInterrupted):
        relaysim.sweep(relaysim.Scenario.load("cooperative", keys), workers=1, store="all.db")
    stored = {}
    for kind in ("sweep", "threshold"):
        stored[kind] = json.loads(surface.printed(f"export all.db --kind {kind} --json"))
        relaysim.export("all.db", folder / f"{kind}.csv", kind=kind)
    assert {"skipped", "unfinished"} <= {point["stop"] for point in stored["sweep"]}
    shutil.copy("all.db", folder / "store.db")
    return stored


def record(folder):
    """It writes into the current folder too."""
    record_manual(folder)
    cases.write_inputs()
    presets = [preset["name"] for preset in json.loads(surface.printed("list --json"))]
    files = [f"{name}.toml" for name in cases.SCENARIOS]
    for name in presets:
        write(folder / f"{name}.toml", surface.printed(f"show {name}"))
    for name in files:
        write(folder / "shown" / name, surface.printed(f"show {name}"))
    recorded = {
        "signatures": surface.signatures(),
        "flags": surface.flags(),
        "keys": accepted_keys(presets + files),
        "manual": {file.name: relaysim.Scenario.load(file).to_dict() for file in sorted(folder.glob("manual/*.toml"))},
        "counts": [surface.counts(*case) for case in cases.RUNS],
        "swept": [surface.swept_counts(*case) for case in cases.SWEEPS],
        "fields": surface.json_fields(cases.COMMANDS + cases.SLOW_COMMANDS),
        "members": described_members(),
        "stored": record_store(folder),
    }
    shutil.copy("run/result.json", folder)
    write(folder / "surface.json", one_entry_a_line(recorded))
    for file in filter(Path.is_file, folder.rglob("*")):
        for path in (CHECKOUT, Path.cwd(), Path(__file__).parent, Path(sys.prefix)):
            assert bytes(path) not in file.read_bytes(), f"{file.name} holds the path {path}"


def one_entry_a_line(recorded):
    parts = []
    for name, part in recorded.items():
        if isinstance(part, dict):
            text = "{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items()) + "\n}"
        else:
            text = "[\n" + ",\n".join(map(json.dumps, part)) + "\n]"
        parts.append(f'"{name}": {text}')
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if (target := Path(__file__).absolute().with_name(sys.argv[1])).exists():
        sys.exit(f"{target} is there already, and a record is never made again")
    print(f"recording the code in {CHECKOUT}")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        (draft := Path("record").absolute()).mkdir()
        record(draft)
        shutil.copytree(draft, target)
