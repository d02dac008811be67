"""Threads, ranks, signals and the guards of the kernel."""

import dataclasses
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import processes
import stationary as sn
from kernel import threads
from stationary._base.team import Team
from stationary._core import propagate
from stationary._models.base import Burst

NESTED = sn.SDE("mean(sin(x - mean(x))) - x * var(x)", "1 + mean(x)**2")
MODELS = [sn.models.half_moon(), sn.models.desai_zwanzig(), sn.models.kuramoto(), NESTED]


def start(model, n):
    return np.random.default_rng(0).uniform(-1, 1, (n, model._domain.dim))


def python(code):
    start = "import numpy as np, stationary as sn; from stationary._core import propagate\n"
    return processes.python("-c", start + textwrap.dedent(code))


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("model", MODELS)
def test_threads_change_no_bit(model):
    ends = []
    for count in (1, 2, 5):
        with threads(count):
            ends.append(model.advance(start(model, 30_001), 0.02, seed=1))
    assert_array_equal(ends[0], ends[1])
    assert_array_equal(ends[0], ends[2])


class ThreadTeam(Team):
    def __init__(self, rank, board, barrier):
        self.rank, self.size, self.board, self.barrier = rank, len(board), board, barrier

    def sum(self, values):
        self.board[self.rank] = values
        self.barrier.wait(60)
        total = sum(self.board)
        self.barrier.wait(60)
        return total


@pytest.mark.parametrize("model", MODELS)
def test_ranks_change_nothing_even_if_one_has_no_particles(model):
    x = start(model, 1500)
    weights, ends = np.linspace(0, 1, 1500), np.random.default_rng(1).normal(size=(2, 1500))
    board, barrier = [None] * 3, threading.Barrier(3)

    def run(team):
        share = team.share(len(x))
        mine = {"weights": weights[share], "endpoints": lambda channel: ends[channel][share]}
        return model._burst(Burst(x[share], 0.01, 7, offset=share.start, team=team, **mine))

    with ThreadPoolExecutor(3) as pool:
        parts = [
            o.particles for o in pool.map(run, [ThreadTeam(r, board, barrier) for r in range(3)])
        ]
    assert min(map(len, parts)) == 0
    assert_allclose(np.vstack(parts), run(Team()).particles, atol=1e-13)


def test_the_environment_sets_the_instruction_set_and_the_threads(monkeypatch):
    monkeypatch.setenv("STATIONARY_SIMD", "baseline")
    assert python("print(propagate.simd(), propagate.thread_count())").stdout == "baseline 1\n"
    with pytest.raises(ValueError, match="STATIONARY_SIMD must be"):
        propagate.limit_simd("mmx")


def test_another_thread_can_run_and_interrupt_an_endless_burst():
    done = python("""
        import os, signal, threading
        propagate.set_thread_count(2)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for model in (sn.models.bimodal(), sn.models.desai_zwanzig()):
            for n in (1, 100_000):
                try:
                    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
                    model.advance(np.zeros(n), 1e8)
                except KeyboardInterrupt:
                    print("stopped")
    """)
    assert done.stdout == "stopped\n" * 4, done.stderr


def test_a_child_forked_after_a_solve_does_not_hang():
    code = """
        import multiprocessing
        propagate.set_thread_count(2)
        def run(model):
            result = sn.solve(model, n_particles=10_000, seed=0, progress=False)
            return model.advance(result.distribution.sample(50_000, seed=0), 0.05, seed=0).sum()
        models = [sn.models.bimodal(), sn.models.desai_zwanzig()]
        here = list(map(run, models))
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map_async(run, models).get(60) == here == list(map(run, models)))
    """
    done = python(code)
    assert done.stdout == "True\n", done.stderr


def advance(tape=NESTED._tape, particles=None, **changes):
    particles = np.zeros((3, 1)) if particles is None else particles
    options = {"step": 0.1, "steps": 2, "seed": 0} | changes
    return propagate.advance(tape, [(-1, 1, False)], particles, **options)


@pytest.mark.parametrize(
    "changes",
    [
        {"step": 0},
        {"step": np.nan},
        {"steps": 0},
        {"offset": 3},
        {"weights": np.ones(2)},
        {"endpoints": [np.ones(2)]},
        {"endpoints": [np.ones(3)] * 2},
        {"all_reduce": lambda sums: sums[:1]},
        {"particles": np.zeros(3, np.float32)},
        {"particles": np.zeros(6)[::2]},
        {"particles": np.frombuffer(bytes(24))},
    ],
)
def test_bad_arguments_are_refused(changes):
    with pytest.raises((ValueError, TypeError)):
        advance(**changes)


def test_an_error_in_the_exchange_reaches_the_caller():
    def fail(sums):
        raise KeyError("mine")

    with threads(2), pytest.raises(KeyError, match="mine"):
        advance(particles=np.zeros((50_000, 1)), all_reduce=fail)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.data())
def test_a_damaged_tape_runs_or_is_refused(data):
    def damage(value):
        if dataclasses.is_dataclass(value):
            field = data.draw(st.sampled_from(dataclasses.fields(value))).name
            return dataclasses.replace(value, **{field: damage(getattr(value, field))})
        if isinstance(value, list | tuple) and value:
            i = data.draw(st.integers(0, len(value)))
            return [*value[:i], damage(value[i]), *value[i + 1 :]] if value[i:] else value[:-1]
        return data.draw(st.integers(-2, 30) | st.sampled_from([2**31 - 1, -(2**31), "add", None]))

    tape = damage(NESTED._tape)
    try:
        outcome = f"{len(advance(tape))} factors"
    except (ValueError, TypeError, AttributeError) as error:
        outcome = str(error)
    assert outcome == "3 factors" or "invalid tape" in outcome or "no attribute" in outcome


@pytest.mark.parametrize("length", [0, 1, 100, -3, 1e300, np.nan])
def test_a_table_that_leaves_its_registers_is_refused(length):
    model = sn.SDE(lambda x: np.interp(x, [0, 1, 2], [5, 6, 8]), 0)
    (first,) = (
        arguments[1] for name, _, arguments in model._tape.stages[0].code if name == "interpolate"
    )
    model._tape.uniforms[first] = length
    with pytest.raises(ValueError, match="invalid tape"):
        model.advance([0.5], 1)
