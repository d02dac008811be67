"""Short bursts in many variables, as walkers run them, against Numba. Both use one thread."""

import functools

import numpy as np

import stationary as sn
from stationary._core import propagate

from ._harness import Comparison

STEPS, DT, NOISE, COUPLING, TILT = 20, 0.01, 0.5**0.5, 4.0, 0.0075


def _ring(sites):
    u = [f"u{i}" for i in range(sites)]
    drift = [
        f"{u[i]} - {u[i]}**3 + {TILT} + {COUPLING}*({u[i - 1]} + {u[(i + 1) % sites]} - 2*{u[i]})"
        for i in range(sites)
    ]
    return sn.SDE(drift, NOISE, variables=u, dt=DT)


def _peer(start, rng):
    """One particle at a time, in the cache, with the normals drawn apart so that it vectorises."""
    ends, sites = start.copy(), start.shape[1]
    old, kicks = np.empty(sites + 2), np.empty(sites)
    for u in ends:
        for _ in range(STEPS):
            for i in range(sites):
                old[i + 1], kicks[i] = u[i], rng.standard_normal()
            old[0], old[-1] = u[-1], u[0]
            for i in range(sites):
                x = old[i + 1]
                drift = x - x * x * x + TILT + COUPLING * (old[i] + old[i + 2] - 2 * x)
                u[i] = x + DT * drift + NOISE * DT**0.5 * kicks[i]
    return ends


def _same_law(ours, theirs):
    np.testing.assert_allclose([theirs.mean(), theirs.std()], [ours.mean(), ours.std()], atol=0.005)


def rows():
    import numba

    peer, threads = numba.njit(_peer, fastmath=True), propagate.thread_count()
    propagate.set_thread_count(1)
    for sites, particles in (16, 16_384), (1024, 4096):
        start = np.random.default_rng(0).normal(-1, 0.1, (particles, sites))
        ours = functools.partial(_ring(sites).advance, start, STEPS * DT, seed=0)
        theirs = functools.partial(peer, start, np.random.Generator(np.random.SFC64(0)))
        work = f"a ring of {sites:,} double wells, {STEPS} steps"
        yield Comparison(work, ours, {"Numba": theirs}, 5, _same_law)
    propagate.set_thread_count(threads)
