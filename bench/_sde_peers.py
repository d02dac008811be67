"""Euler-Maruyama between reflecting walls, as a skilled user of each library would write it."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numba
import numpy as np

from stationary._core import propagate

jax.config.update("jax_enable_x64", True)

DT = 1e-3
THREADS = propagate.thread_count()
_BLOCK = 1024
_POOL = ThreadPoolExecutor(THREADS)


@dataclass(frozen=True)
class Problem:
    """`drift(xp)` makes the drift (x, y, mean x) -> (dx, dy) from an array library."""

    drift: Any
    noise: float
    wall: float
    dim: int = 1
    mean_field: bool = False


def peers(problem, start, steps):
    """Callables that each give the particles after `steps`. `start` has shape (dim, n)."""
    makers = {
        "Numba": _numba_generators,
        "Numba prange": _numba_prange,
        "JAX": _jax,
        "Diffrax": _diffrax,
        "NumPy": _numpy,
    }
    return {name: make(problem, start, steps) for name, make in makers.items()}


def _numba_step(problem):
    drift = numba.njit(problem.drift(np), fastmath=True, inline="always", error_model="numpy")
    scale, wall, plane = problem.noise * math.sqrt(DT), problem.wall, problem.dim == 2

    @numba.njit(fastmath=True, inline="always")
    def reflect(v):
        return max(min(v, 2 * wall - v), -2 * wall - v)

    @numba.njit(fastmath=True, inline="always", error_model="numpy")
    def step(x, y, i, mean, kick_x, kick_y):
        dx, dy = drift(x[i], y[i] if plane else 0.0, mean)
        x[i] = reflect(x[i] + DT * dx + scale * kick_x)
        if plane:
            y[i] = reflect(y[i] + DT * dy + scale * kick_y)

    return step


def _numba_generators(problem, start, steps):
    """A ziggurat generator per thread, and blocks that stay in cache while the step vectorises."""
    step, dim = _numba_step(problem), problem.dim

    @numba.njit(fastmath=True, nogil=True, error_model="numpy")
    def run(xs, ys, count, mean, rng):
        kicks = np.empty(2 * _BLOCK)
        for first in range(0, len(xs), _BLOCK):
            x, y = xs[first : first + _BLOCK], ys[first : first + _BLOCK]
            for _ in range(count):
                for i in range(dim * len(x)):
                    kicks[i] = rng.standard_normal()
                for i in range(len(x)):
                    step(x, y, i, mean, kicks[i], kicks[len(x) + i])

    def call():
        x, rngs = start.copy(), _generators()
        parts = list(zip(*(np.array_split(x[k], THREADS) for k in (0, -1)), rngs, strict=True))
        count = 1 if problem.mean_field else steps
        for _ in range(steps // count):
            mean = x[0].mean()
            others = [_POOL.submit(run, a, b, count, mean, rng) for a, b, rng in parts[1:]]
            run(*parts[0][:2], count, mean, rngs[0])
            for job in others:
                job.result()
        return x

    return call


def _numba_prange(problem, start, steps):
    step, plane = _numba_step(problem), problem.dim == 2
    inner = 1 if problem.mean_field else steps

    @numba.njit(fastmath=True, parallel=True, error_model="numpy")
    def run(points):
        x, y = points[0], points[-1]
        for _ in range(steps // inner):
            mean = x.mean()
            for i in numba.prange(len(x)):
                for _ in range(inner):
                    kick_y = np.random.standard_normal() if plane else 0.0  # noqa: NPY002
                    step(x, y, i, mean, np.random.standard_normal(), kick_y)  # noqa: NPY002
        return points

    return lambda: run(start.copy())


def _array_drift(problem, xp):
    drift = problem.drift(xp)
    return lambda x: xp.stack(
        drift(x[0], x[-1], x[0].mean() if problem.mean_field else 0)[: len(x)]
    )


def _array_step(problem, xp):
    drift, wall = _array_drift(problem, xp), problem.wall

    def step(x, kicks):
        x = x + DT * drift(x) + problem.noise * math.sqrt(DT) * kicks
        return xp.maximum(xp.minimum(x, 2 * wall - x), -2 * wall - x)

    return step


def _jax(problem, start, steps):
    """With single-precision normals, like ours."""
    step = _array_step(problem, jnp)

    @jax.jit
    def run(x, key):
        def body(x, key):
            return step(x, jax.random.normal(key, x.shape, jnp.float32)), None

        return jax.lax.scan(body, x, jax.random.split(key, steps))[0]

    return lambda: np.asarray(run(start, jax.random.key(0)))


def _diffrax(problem, start, steps):
    """Without the walls, which Diffrax does not have."""
    drift = _array_drift(problem, jnp)

    class Additive(diffrax.ControlTerm):
        def prod(self, vf, control):
            return vf * control

    @jax.jit
    def run(x, key):
        noise = Additive(lambda t, x, _: problem.noise, diffrax.UnsafeBrownianPath(x.shape, key))
        terms = diffrax.MultiTerm(diffrax.ODETerm(lambda t, x, _: drift(x)), noise)
        forward = diffrax.ForwardMode()
        return diffrax.diffeqsolve(terms, diffrax.Euler(), 0, steps * DT, DT, x, adjoint=forward).ys

    return lambda: np.asarray(run(start, jax.random.key(0)))[0]


def _numpy(problem, start, steps):
    """Independent particles go in blocks that fit the cache, spread over the threads."""
    step = _array_step(problem, np)
    parts = np.array_split(start, 1 if problem.mean_field else 4 * THREADS, axis=1)

    def run(x, rng):
        for _ in range(steps):
            x = step(x, rng.standard_normal(x.shape))
        return x

    return lambda: np.hstack(list(_POOL.map(run, parts, _generators(len(parts)))))


def _generators(count=THREADS):
    return [np.random.Generator(np.random.SFC64(seed)) for seed in range(count)]
