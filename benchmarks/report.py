"""How the benchmarks state a ratio."""

import statistics
from collections.abc import Sequence

ROUNDS = 5


def meets(title: str, ratios: Sequence[float], *, at_least: float = 0, at_most: float = float("inf")) -> bool:
    median = statistics.median(ratios)
    is_met = at_least <= median <= at_most
    spread = f" ({min(ratios):.3g} to {max(ratios):.3g})" if len(ratios) > 1 else ""
    if not at_least and at_most == float("inf"):
        print(f"{title}: {median:.3g}{spread}", flush=True)
        return True
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"{title}: {median:.3g}{spread}; target {target}: {'met' if is_met else 'MISSED'}", flush=True)
    return is_met
