"""The names, flags, keys and JSON fields of each release are still there."""

import pytest

from relaysim import InputError, Scenario
from tests.release import cases, surface
from tests.release.records import RELEASES, each_release, lost, recorded


@each_release()
def test_exported_names_keep_their_arguments(release):
    assert set(recorded(release)["signatures"]) - set(surface.signatures()) == set()


@each_release(having="members")
def test_described_members_keep_their_arguments(release):
    things, old, now = surface.classes() | surface.objects(), set(), set()
    for label, members in recorded(release)["members"].items():
        for name, parameters in members.items():
            old |= {f"{label}.{name}", *parameters}
            if name in surface.member_names(things[label]):
                now |= set(surface.member(label, things[label], name))
    assert old - now == set()


@each_release()
def test_flags_keep_their_names_and_defaults(release):
    assert set(recorded(release)["flags"]) - set(surface.flags()) == set()


@each_release(having="keys")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_keys_take_the_same_values(release, inputs):
    problems = []
    for source, overrides, key, value, kept in recorded(release)["keys"]:
        try:
            keys = surface.as_json(Scenario.load(source, overrides | {key: value}).to_dict())
            problems += lost(surface.value_at(keys, key), kept, f"{source}: {key}")
        except (InputError, KeyError) as error:
            problems.append(f"{source}: {key} = {value}: {error}")
    assert problems == []


@pytest.mark.parametrize(
    "commands", [cases.COMMANDS, pytest.param(cases.SLOW_COMMANDS, marks=pytest.mark.slow)], ids=["quick", "slow"]
)
def test_json_keeps_its_fields(commands, inputs):
    """The commands run once, for all releases."""
    now = surface.json_fields(commands)
    for release in RELEASES:
        old = recorded(release)["fields"]
        assert old.keys() <= {*cases.COMMANDS, *cases.SLOW_COMMANDS}
        gone = [(command, field) for command in now for field in old.get(command, ()) if field not in now[command]]
        assert gone == [], release.name
