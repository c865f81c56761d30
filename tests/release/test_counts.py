"""A seed gives the counts that it gave in each release.

Another processor may round differently, which moves a few bits of the frames that fail.
"""

import pytest

from tests.release import cases, surface
from tests.release.records import RELEASES, recorded


def with_records(all_cases, part):
    """Each case runs once, for all the releases that have it."""
    rows = []
    for number, case in enumerate(all_cases):
        lists = {release.name: recorded(release).get(part, []) for release in RELEASES}
        records = {name: values[number] for name, values in lists.items() if number < len(values)}
        rows.append(pytest.param(case, records, id=f"{number}-{case[0]}"))
    return pytest.mark.parametrize(("case", "records"), rows)


@with_records(cases.RUNS, "counts")
def test_a_run_gives_the_same_counts(case, records):
    now = surface.counts(*case)
    for release, old in records.items():
        assert now == pytest.approx(old, rel=0.02), release


@with_records(cases.SWEEPS, "swept")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_sweep_gives_the_same_counts(case, records, inputs):
    now = surface.swept_counts(*case)
    for release, old in records.items():
        assert now == pytest.approx(old, rel=0.02), release
