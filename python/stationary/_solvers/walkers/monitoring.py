"""Bursts that watch for an exit. A kernel does so all the time, and others are stopped to look."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Array
from ..._walkers.escape import EscapeEstimator
from .setup import Setup

_TRIED = 256
_LINEAR = 0.03
"""Work that is in proportion to the horizon within this is taken for steps of a fixed length."""
_SQUARE_ROOT = 1 / (2**0.5 - 1)
"""What tests of a diffusion miss grows with the root of their interval. So it is this many times
what doubling the interval adds. For jumps it is less."""
MOST_RUNGS = 7
"""A burst has at most 200 tests."""


@dataclass(frozen=True)
class Clock:
    """What a black box makes of a horizon."""

    faithful: bool = True
    """It runs for that long, and does not round it to another number of its own steps."""
    single: bool = False
    """It takes one step."""


def clock(setup: Setup, sample: Array, rung: int) -> Clock:
    """A steady state does not care how long a burst truly was, but a time does."""
    if setup.lowest_rung == 0:
        return Clock(single=rung == 0)
    points, seed = sample[:: len(sample) // _TRIED or 1], setup.task.runner.fresh_seed()
    shorter, own, longer, tenfold = (
        setup.burst(points.copy(), rung + offset, seed=seed) for offset in (-1, 0, 1, 3)
    )
    if np.array_equal(own.particles, points) or np.array_equal(own.particles, longer.particles):
        return Clock(faithful=False)
    single = any(np.array_equal(shorter.particles, x) for x in (points, own.particles))
    if not own.work or tenfold.work < 2 * own.work:
        return Clock(single=single)
    hundredfold = setup.burst(points.copy(), rung + 6, seed=seed).work
    stepped = abs(hundredfold / tenfold.work / 10 - 1) < 10 * _LINEAR
    return Clock(not stepped or abs(hundredfold / own.work / 100 - 1) < _LINEAR, single)


def finer_tests(
    setup: Setup, sample: Array, rung: int, now: int, factor: float
) -> tuple[int, bool]:
    """The rung of an interval that is about `factor` times shorter than that of `now`, and whether
    it is one step of the simulator. It is `now` if there is no shorter one."""
    best, single = now, False
    for lower in range(now - 1, max(rung - MOST_RUNGS, setup.lowest_rung) - 1, -1):
        if setup.pieces(rung, lower) and (found := clock(setup, sample, lower)).faithful:
            best, single = lower, found.single
            if single or setup.horizon(now) >= factor * setup.horizon(lower):
                break
    return best, single


def missed(setup: Setup, estimator: EscapeEstimator, rung: int, tests: int) -> float:
    """The relative bias of the lifetime, from the visits to the exit that fall between two tests.

    With half as many tests, half of the walkers would go on from where they were found. They are
    run for a burst, and the coarse chain says how long those that got away would still need.
    """
    arrivals, cells = estimator.losses.arrivals, estimator.round.cells
    if arrivals is None:
        return 0.0
    ends, lived, _ = setup.watched(arrivals.draw(0, 4 * _TRIED, setup.rng()), rung, tests)
    homes = cells.locate(setup.space, ends, np.zeros(len(ends), np.int32)).cells
    leads = estimator.prospects[1]
    delays = np.where(lived <= 1, lived, 1 + np.maximum(leads[-1] - leads[homes], 0))
    return float(_SQUARE_ROOT * delays.mean() / 2 / estimator.lifetime)
