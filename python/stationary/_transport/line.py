"""Optimal transport on a line, where it keeps the order of the points."""

import numpy as np

from .._base.types import Array


def rms(values: Array) -> float:
    """The root mean square of all entries, safe from overflow and underflow."""
    peak = float(np.abs(values).max())
    return peak * float(np.sqrt(np.mean(np.square(values / peak)))) if peak else 0.0


def distance(x: Array, y: Array) -> float:
    """W2 between two sorted samples of any sizes."""
    n, m = len(x), len(y)
    if n == m:
        return rms(x - y)
    # Both quantile functions are constant between these levels, counted in units of 1 / (n m).
    levels = np.union1d(np.arange(n) * m, np.arange(m) * n)
    masses = np.diff(levels, append=n * m) / (n * m)
    return rms((x[levels // m] - y[levels // n]) * np.sqrt(masses * len(masses)))


def slab_means(x: Array, levels: Array) -> Array:
    """The means of a sorted sample between successive `levels` of its distribution function."""
    centre = x[len(x) // 2]  # taken out so that the running sum keeps its digits
    running = np.concatenate([[0.0], np.cumsum(x - centre)])
    ranks = levels * len(x)
    whole = np.minimum(ranks.astype(np.intp), len(x) - 1)
    integrals = running[whole] + (ranks - whole) * (x[whole] - centre)
    means: Array = centre + np.diff(integrals) / np.diff(ranks)
    return means


def displacement(x: Array, y: Array) -> Array:
    """How far each point of `x` moves to become `y`; on average, if its mass is split."""
    targets = np.sort(y)
    if len(x) != len(y):
        targets = slab_means(targets, np.linspace(0, 1, len(x) + 1))
    moved = np.empty_like(x)
    moved[np.argsort(x)] = targets
    return moved - x
