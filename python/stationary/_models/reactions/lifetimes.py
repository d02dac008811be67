"""A network's own unit of time, from which the solvers' pilot bursts start."""

import math

import numpy as np

from ..._base.types import Array
from ..._core import reactions as core
from ..._formula.propensities import Network

_PARTICLES = 32
_MOST_EVENTS = 20_000 * _PARTICLES
_MOST_DOUBLINGS = 60


def time_scale(network: Network, start: Array) -> float | None:
    """The longest mean lifetime of a molecule, to the nearest power of ten.

    By Little's law, a species' lifetime is its mean count over its mean rate of loss. A few
    particles run until they have outlived every species, since some appear only late. Without any
    loss, the answer is the wait for the first event, and without any event it is None.
    """
    changes = [(j, *change) for j, (_, _, each) in enumerate(network.reactions) for change in each]
    reaction, column, amount = np.array([c for c in changes if c[2] < 0], int).reshape(-1, 3).T
    if not core.propensities(network, start).any():
        start = start + 1  # the user must have another start in mind
    counts = np.tile(start, (_PARTICLES, 1))
    total = float(np.sum(core.propensities(network, start)))
    if not 1e-300 < total < 1e300:
        return None
    longest = horizon = 1 / total
    events = 0
    for seed in range(_MOST_DOUBLINGS):
        rates = core.propensities(network, counts).reshape(_PARTICLES, -1).mean(axis=0)
        loss = np.bincount(column, -amount * rates[reaction], len(start))
        if (lost := (loss > 1e-280) & counts.any(axis=0)).any():
            longest = float((counts.mean(axis=0)[lost] / loss[lost]).max()) or longest
            if seed and horizon > 2 * longest:
                break
        if not 0 < (total := float(rates.sum())) < 1e300 or events > _MOST_EVENTS:
            break
        # A fast reaction may just have come into play.
        horizon = min(2 * horizon, _MOST_EVENTS / _PARTICLES / total)
        try:
            more, _, failure = core.advance(
                network, counts, horizon=horizon, seed=seed, watch=_stop
            )
        except _Busy:
            break
        if failure:
            break  # the solver's own bursts will tell
        events += more
    return float(f"1e{round(math.log10(longest))}")


class _Busy(Exception):
    pass


def _stop(_: core.Snapshot) -> None:
    raise _Busy
