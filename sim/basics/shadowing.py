"""A user's file that has the name of one of relaysim's packages hides that package.

This file imports none of them, so that it can run when any is hidden.
"""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

PACKAGES = "relaysim", "sim", "nodes", "protocols", "phy", "topologies"
_ROOT = Path(__file__).absolute().parents[2]


def refuse_hidden_packages() -> None:
    """The command says it in one line, and a program gets an `ImportError`."""
    if not (message := what_hides_packages()):
        return
    is_module_run = sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)].removeprefix("-m") in PACKAGES
    is_command = Path(sys.argv[0] if sys.argv else "").name in ("relaysim", "relaysim.exe")
    if is_module_run or is_command:
        print(f"error: {message}", file=sys.stderr)
        sys.exit(2)
    raise ImportError(message)


def what_hides_packages(*, in_a_new_process: bool = False) -> str | None:
    """A new process looks along this one's path, but has imported nothing yet."""
    hiding = {name: place for name in PACKAGES if (place := _what_hides(name, in_a_new_process))}
    if not hiding:
        return None
    causes = "; ".join(f"{place} hides relaysim's own package {name}" for name, place in hiding.items())
    return f"{causes}. Rename yours, as to my_{next(iter(hiding.values())).name}"


def _what_hides(name: str, in_a_new_process: bool) -> Path | None:
    is_imported = name in sys.modules and not in_a_new_process
    spec = getattr(sys.modules[name], "__spec__", None) if is_imported else PathFinder.find_spec(name)
    # A folder with no __init__.py has no origin, and hides nothing.
    if not (spec and spec.origin) or Path(spec.origin).resolve() == (_ROOT / name / "__init__.py").resolve():
        return None
    return Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
