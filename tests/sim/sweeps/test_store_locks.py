"""A store is locked only while it is written, and whoever waits for it says so and can be stopped."""

import sqlite3
import warnings
from contextlib import closing

import pytest

from sim import SweepError, SweepInterrupted, read_store, sweep, threshold
from sim.analysis import exit_thresholds
from sim.analysis.tunnels import Tunnel
from sim.store import connection
from sim.sweeps import driver
from sim.sweeps.measurement import Measurement

QUICK = {"max_frames": 4, "workers": 1}


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_SILENT_SECONDS", 0)
    sweep("ideal", store=tmp_path / "s.db", **QUICK)
    return tmp_path / "s.db"


@pytest.fixture
def other(store):
    with closing(sqlite3.connect(store, timeout=0, isolation_level=None)) as database:
        yield database


def sweep_more(store):
    return sweep("ideal", {"snr_db": [1]}, store=store, **QUICK)


WAITS = pytest.mark.parametrize(
    ("lock", "use"),
    [
        (["BEGIN EXCLUSIVE"], read_store),
        (["BEGIN EXCLUSIVE"], sweep_more),
        (["BEGIN IMMEDIATE"], sweep_more),
        (["BEGIN", "SELECT * FROM results"], sweep_more),
    ],
)


@WAITS
def test_it_says_that_it_waits_and_goes_on_once_the_store_is_free(lock, use, store, other, monkeypatch):
    notes = []
    monkeypatch.setattr(connection, "warn", lambda note: (notes.append(note), other.rollback()))
    for statement in lock:
        other.execute(statement)
    assert use(store)[0].frames == read_store(store)[-1].frames == 4
    assert notes == [f"another program holds the store {store}; waiting for up to 60 s"]


def test_an_interrupt_ends_the_wait_and_keeps_the_results(store, other):
    def interrupt(*_):
        raise KeyboardInterrupt

    other.execute("BEGIN IMMEDIATE")
    with warnings.catch_warnings(action="always"), pytest.raises(SweepInterrupted) as stopped:
        warnings.showwarning = interrupt
        sweep_more(store)
    assert stopped.value.results[0].frames > 0


def test_it_gives_up_in_the_end(store, other, monkeypatch):
    monkeypatch.setattr(connection, "_LONGEST_WAIT_SECONDS", 0)
    other.execute("BEGIN EXCLUSIVE")
    with pytest.raises(SweepError, match="another program keeps it locked"):
        read_store(store)


def test_nothing_is_computed_under_the_lock(store, other, monkeypatch):
    calls = []

    def with_the_store_free(function):
        def checked(*arguments):
            other.executescript("BEGIN EXCLUSIVE; ROLLBACK")
            calls.append(function)
            return function(*arguments)

        return checked

    monkeypatch.setattr(exit_thresholds, "opening_snr", with_the_store_free(lambda _: Tunnel(-9.0, "relay1")))
    monkeypatch.setattr(driver, "simulate_batch", with_the_store_free(driver.simulate_batch))
    monkeypatch.setattr(Measurement, "__init__", with_the_store_free(Measurement.__init__))
    found = threshold("ir-cstc", {"topology.relays": [2, 1]}, method="exit", store=store, workers=1)
    assert [point.stop for point in found] == ["found", "skipped"]
    sweep("ideal", {"snr_db": [1, 2, 3]}, store=store, **QUICK)
    assert (len(set(calls)), len(read_store(store))) == (3, 6)
