"""The traders' jump process, against event-driven Numba and NumPy versions."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import stationary as sn
from stationary._core import propagate

from ._harness import Comparison

TRADERS, WINDOWS = 100_000, 4
G, GAMMA, UP, DOWN, BASE, WINDOW = 38.0, 1.0, 0.075, -0.072, 20.0, 0.25


def _event_by_event(x, up_rate, down_rate, rng):
    """Moves traders through one window. Written for Numba."""
    wait, up_share = 1 / (up_rate + down_rate), up_rate / (up_rate + down_rate)
    buys = sells = 0
    for i in range(len(x)):
        position, left = x[i], WINDOW
        while True:
            gap = wait * rng.standard_exponential()
            if gap >= left:
                break
            left -= gap
            position = position * math.exp(-GAMMA * gap) + (UP if rng.random() < up_share else DOWN)
            if abs(position) >= 1:
                buys += position > 0
                sells += position < 0
                position = 0.0
        x[i] = position * math.exp(-GAMMA * left)
    return buys, sells


def _in_rounds(x, up_rate, down_rate, rng):
    """The same in NumPy: each round takes every unfinished trader to its next event."""
    wait, up_share = 1 / (up_rate + down_rate), up_rate / (up_rate + down_rate)
    index, position, left = np.arange(len(x)), x.copy(), np.full(len(x), WINDOW)
    buys = sells = 0
    while len(index):
        gap = np.minimum(wait * rng.standard_exponential(len(index)), left)
        position *= np.exp(-GAMMA * gap)
        x[index] = position
        going = np.flatnonzero(gap < left)
        index, position, left = index[going], position[going], (left - gap)[going]
        position += DOWN + (UP - DOWN) * (rng.random(len(index)) < up_share)
        buys += np.count_nonzero(position >= 1)
        sells += np.count_nonzero(position <= -1)
        position[np.abs(position) >= 1] = 0
    return buys, sells


def _market(window, start, pool, threads):
    x, rates = start.copy(), np.full(2, BASE)
    shares = np.array_split(x, threads)
    generators = [np.random.Generator(np.random.SFC64(seed)) for seed in range(threads)]
    for _ in range(WINDOWS):
        jobs = [
            pool.submit(window, share, *rates, rng)
            for share, rng in zip(shares, generators, strict=True)
        ]
        rates = BASE + G * np.sum([job.result() for job in jobs], axis=0) / (len(x) * WINDOW)
    return x


def _same_law(ours, theirs):
    np.testing.assert_allclose(np.sort(theirs)[2000::2000], np.sort(ours)[2000::2000], atol=0.02)


def rows():
    """The peers always have the whole instruction set, also in the row where we have AVX2."""
    import numba

    start = np.random.default_rng(0).normal(0.1, 0.3, TRADERS).clip(-0.9, 0.9)
    threads, best = propagate.thread_count(), propagate.simd()
    windows = {"Numba": numba.njit(_event_by_event, fastmath=True, nogil=True), "NumPy": _in_rounds}
    ours = functools.partial(sn.models.traders().advance, start, WINDOWS * WINDOW, seed=0)
    with ThreadPoolExecutor(threads) as pool:
        peers = {n: functools.partial(_market, w, start, pool, threads) for n, w in windows.items()}
        for level in ("avx512", "avx2") if best == "avx512" else (best,):
            propagate.limit_simd(level)
            yield Comparison(f"traders, {level}", ours, peers, 3, _same_law)
    propagate.limit_simd(best)
