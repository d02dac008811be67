"""Whole solves: against the printed recipe and a tuned direct run; their overhead and memory."""

import statistics
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np

import stationary as sn
from stationary import _reference
from stationary._coarse.runner import Runner

from ._harness import PRINT_PEAK_MEMORY, Figure

WALL, NOISE = 10.0, 0.2**0.5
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
    for name in ("chemotaxis", "half_moon", "bimodal"):
        most = None if name == "bimodal" else 15  # whose bursts are only 100 steps
        yield Figure(
            f"{name}: share of a solve outside its bursts", _overhead(name), "%", None, most
        )
    (medium, _), (large, memory) = (_large_solve(n) for n in (10**6, 10**7))
    yield Figure("bimodal: peak memory of a solve with 10⁷ particles", memory, "MB", None, 600)
    yield Figure(
        "bimodal: a solve's time per particle and burst, 10⁷ over 10⁶", large / medium / 10, "×"
    )
    yield _against("chemotaxis to W2 ≤ 0.007", {"n_particles": 20_000}, "direct run", _direct, 50)
    yield _against("chemotaxis, default settings", {}, "printed recipe", _printed_recipe, 200)


def _overhead(name):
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
        return 100 * (1 - sum(inside) / (time.perf_counter() - start))


def _large_solve(particles):
    return map(
        float,
        subprocess.check_output(
            [sys.executable, "-Wignore", "-c", _LARGE_SOLVE + PRINT_PEAK_MEMORY, str(particles)]
        ).split(),
    )


def _against(work, options, name, peer, target):
    """The peers take minutes, so each is timed once."""
    results = [sn.solve(MODEL, seed=seed, **options) for seed in range(7)]
    ours = statistics.median(result.cost.seconds for result in results)
    worst = max(_reference.wasserstein(result.distribution, EXACT) for result in results)
    seconds, sample = peer()
    quantiles = np.sort(sample)[(LEVELS * len(sample)).astype(int)]
    error = np.sqrt(np.mean((quantiles - EXACT.quantile(LEVELS)) ** 2))
    detail = f"ours {ours:.2f} s, W2 ≤ {worst:.2g}; {name} {seconds:.0f} s, W2 {error:.2g}"
    return Figure(f"whole solve: {work}", seconds / ours, "×", target, detail=detail)


def _start(particles):
    return np.random.default_rng(0).choice(MODEL._defaults.initial().ravel(), particles)


def _direct():
    """Few particles for a long time, averaged. The work is what W2 = 0.007 takes on average."""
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
    start = time.perf_counter()
    with ThreadPoolExecutor(THREADS) as pool:
        paths = list(pool.map(run, parts, [2000] * THREADS, _generators()))
    return time.perf_counter() - start, np.hstack(paths)[30:].ravel()


def _printed_recipe():
    from scipy import optimize

    from ._sde_peers import Problem, _numpy
    from .propagation import _chemotaxis

    particles, problem = 100_000, Problem(_chemotaxis, NOISE, WALL)
    knots, levels = ((np.arange(n) + 0.5) / n for n in (100, particles))

    def lift(quantiles):
        inside = np.sort(quantiles).clip(-WALL, WALL)
        return np.interp(levels, np.r_[0, knots, 1], np.r_[-WALL, inside, WALL])

    def residual(quantiles):
        x = _numpy(problem, np.random.default_rng().permutation(lift(quantiles))[None], 1000)()
        return np.sort(x[0])[(knots * particles).astype(int)] - quantiles

    start, first = time.perf_counter(), np.quantile(_start(particles), knots)
    found = optimize.newton_krylov(
        residual, first, iter=11, rdiff=0.1, line_search=None, f_tol=np.inf
    )
    return time.perf_counter() - start, lift(found)
