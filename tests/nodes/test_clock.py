"""The one file that uses SimPy's private names, against SimPy itself."""

import ast
from pathlib import Path

import numpy as np
import pytest
import simpy

import nodes
from nodes.lockstep.clock import Clock, story_of


def log_of(env, seed, run):
    random, log, store = np.random.default_rng(seed), [], simpy.Store(env)

    def worker(name):
        for _ in range(20):
            try:
                waits = [env.timeout(int(delay)) for delay in random.integers(4, size=2)]
                yield [waits[0], env.any_of(waits), env.all_of(waits), store.put(name)][random.integers(4)]
            except simpy.Interrupt:
                log.append(("interrupted", name))
            log.append((env.now, name))

    def meddler():
        while True:
            name = yield store.get()
            if workers[name].is_alive:
                workers[name].interrupt()

    workers = [env.process(worker(name)) for name in range(4)]
    env.process(meddler())
    run()
    return log


@pytest.mark.parametrize("seed", range(5))
def test_it_runs_events_in_simpys_order(seed):
    plain, ours = simpy.Environment(), Clock()
    assert log_of(ours, seed, ours.advance) == log_of(plain, seed, plain.run)


def test_time_stands_still_until_it_may_move_on():
    clock = Clock()
    clock.may_move_on = lambda: False
    now, later = clock.timeout(0), clock.timeout(5)
    clock.advance()
    assert (now.processed, later.processed, clock.now) == (True, False, 0)
    clock.may_move_on = lambda: True
    clock.advance()
    assert (later.processed, clock.now) == (True, 5)


def test_waits_expire_last_and_one_that_lost_a_race_is_closed():
    clock, seen = Clock(), []

    def story():
        seen.append((yield clock.at_once("at once")))
        just_in_time = clock.new_wait(within=3)
        clock.timeout(3).callbacks.append(lambda _: just_in_time.succeed("came"))
        seen.append((yield just_in_time))
        seen.append((yield clock.new_wait(within=2)))
        beaten = clock.new_wait()
        seen.append(beaten.is_open)
        yield beaten | clock.timeout(1)
        seen.append(beaten.is_open)

    generator = story()
    assert story_of(clock.process(generator)) is generator
    clock.advance()
    assert (seen, clock.now) == (["at once", "came", None, True, False], 6)


def test_a_failure_reaches_the_caller():
    clock = Clock()
    clock.event().fail(KeyError("lost"))
    with pytest.raises(KeyError):
        clock.advance()


def test_no_other_file_uses_them():
    env = simpy.Environment()
    samples = env, env.timeout(0), env.process(each for each in ())
    private = {name for sample in samples for name in dir(sample) if name[0] == "_" and name[1] != "_"}
    root = Path(nodes.__file__).parent
    users = {
        path.relative_to(root).as_posix()
        for path in root.rglob("*.py")
        for part in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(part, ast.Attribute) and part.attr in private
    }
    assert users == {"lockstep/clock.py"}
