"""Whole solves: against the printed recipe and a tuned direct run; their overhead and memory."""

import statistics
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from unittest import mock

import numpy as np

import stationary as sn
from stationary import _reference
from stationary._coarse.runner import Runner

from ._harness import PRINT_PEAK_MEMORY, Deferred, Figure

WALL, NOISE, GOAL = 10.0, 0.2**0.5, 0.007
_SETTLING = 30
"""The snapshots that a direct run leaves out of its average."""
MODEL = sn.models.chemotaxis()
EXACT = _reference.steady_state("chemotaxis", MODEL.params)
LEVELS = (np.arange(20_000) + 0.5) / 20_000
_LARGE_SOLVE = """
import sys, stationary
result = stationary.solve(stationary.models.bimodal(), n_particles=int(sys.argv[1]), seed=0)
print(result.cost.seconds / result.cost.bursts)
"""


def rows():
    warnings.simplefilter("ignore", sn.ConvergenceWarning)
    for name in ("chemotaxis", "half_moon", "kuramoto", "desai_zwanzig", "rate_network", "bimodal"):
        yield Deferred(f"{name}: share of a solve outside its bursts", partial(_overhead, name))
    yield Deferred(
        "bimodal: peak memory of a solve with 10⁷ particles",
        lambda work: Figure(work, _large_solve(10**7)[1], "MB", at_most=600),
    )
    yield Deferred(
        "bimodal: a solve's time per particle and burst, 10⁷ over 10⁶",
        lambda work: Figure(work, _large_solve(10**7)[0] / _large_solve(10**6)[0] / 10, "×"),
    )
    yield Deferred(
        f"whole solve: chemotaxis to W2 ≤ {GOAL}",
        partial(_against, "direct run", _direct, 50, n_particles=40_000),
    )
    yield Deferred(
        "whole solve: chemotaxis, default settings",
        partial(_against, "printed recipe", _printed_recipe, 200),
    )


def _overhead(name, work):
    run, inside = Runner.run, []

    def timed(*arguments):
        start = time.perf_counter()
        outcome = run(*arguments)
        inside.append(time.perf_counter() - start)
        return outcome

    model = getattr(sn.models, name)()
    sn.solve(model, seed=0)
    with mock.patch.object(Runner, "run", timed):
        start = time.perf_counter()
        for seed in range(5):
            sn.solve(model, seed=seed)
        outside = time.perf_counter() - start - sum(inside)
    within, beside = (1e3 * seconds / len(inside) for seconds in (sum(inside), outside))
    detail = f"per burst, {within:.0f} ms inside and {beside:.1f} ms outside"
    return Figure(work, 100 * beside / (within + beside), "%", at_most=15, detail=detail)


@cache
def _large_solve(particles):
    script = _LARGE_SOLVE + PRINT_PEAK_MEMORY
    printed = subprocess.check_output([sys.executable, "-Wignore", "-c", script, str(particles)])
    return [float(number) for number in printed.split()]


def _against(name, peer, target, work, **options):
    """The peers take minutes, so each is timed once."""
    results = [sn.solve(MODEL, seed=seed, **options) for seed in range(7)]
    ours = statistics.median(result.cost.seconds for result in results)
    worst = max(_reference.wasserstein(result.distribution, EXACT) for result in results)
    assert worst <= GOAL, f"our own error is {worst:.2g}"
    seconds, sample, effort = peer()
    detail = f"ours {ours:.2f} s, W2 ≤ {worst:.2g} on 7 seeds; "
    detail += f"{name} {seconds:.0f} s, {effort}, W2 {_error(sample):.2g}"
    return Figure(work, seconds / ours, "×", target, detail=detail)


def _error(sample):
    quantiles = np.sort(sample)[(LEVELS * len(sample)).astype(int)]
    return np.sqrt(np.mean((quantiles - EXACT.quantile(LEVELS)) ** 2))


def _start(particles):
    return np.random.default_rng(0).choice(MODEL._defaults.initial().ravel(), particles)


def _direct():
    """Few particles for a long time, averaged. It gets to stop as soon as it first is near enough,
    which no user could know."""
    import numba

    from ._sde_peers import THREADS, Problem, _generators, _numba_step
    from .propagation import _chemotaxis

    step = _numba_step(Problem(_chemotaxis, NOISE, WALL))

    @numba.njit(fastmath=True, nogil=True, error_model="numpy")
    def run(x, snapshots, rng):
        path, kicks = np.empty((snapshots, len(x))), np.empty(len(x))
        for snapshot in range(snapshots):
            for _ in range(10_000):
                for i in range(len(x)):
                    kicks[i] = rng.standard_normal()
                for i in range(len(x)):
                    step(x, x, i, 0.0, kicks[i], 0.0)
            path[snapshot] = x
        return path

    parts = np.array_split(_start(512), THREADS)
    run(parts[0].copy(), 1, np.random.default_rng(0))
    generators, path, seconds = _generators(), np.empty((0, 512)), 0.0
    with ThreadPoolExecutor(THREADS) as pool:
        while len(path) == 0 or _error(path[_SETTLING:].ravel()) > GOAL:
            start = time.perf_counter()
            pieces = list(pool.map(run, parts, [50] * THREADS, generators))
            seconds += time.perf_counter() - start
            path = np.vstack([path, np.hstack(pieces)])
    return seconds, path[_SETTLING:].ravel(), f"{len(path) * 10_000:.2g} steps"


def _printed_recipe():
    from scipy import optimize

    from ._sde_peers import Problem, _numpy
    from .propagation import _chemotaxis

    particles, problem = 100_000, Problem(_chemotaxis, NOISE, WALL)
    knots, levels = ((np.arange(n) + 0.5) / n for n in (100, particles))

    def lift(quantiles):
        inside = np.sort(quantiles).clip(-WALL, WALL)
        return np.interp(levels, np.r_[0, knots, 1], np.r_[-WALL, inside, WALL])

    bursts = []

    def residual(quantiles):
        bursts.append(quantiles)
        x = _numpy(problem, np.random.default_rng().permutation(lift(quantiles))[None], 1000)()
        return np.sort(x[0])[(knots * particles).astype(int)] - quantiles

    start, first = time.perf_counter(), np.quantile(_start(particles), knots)
    found = optimize.newton_krylov(
        residual, first, iter=11, rdiff=0.1, line_search=None, f_tol=np.inf
    )
    return time.perf_counter() - start, lift(found), f"{len(bursts)} bursts"
