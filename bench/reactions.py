"""Events of Gillespie's method, against rebop and against Numba loops written for one network."""

import functools

import numpy as np

from stationary._core import propagate

from . import _reaction_peers as peers
from ._harness import Comparison
from .studies._table import networks

PARTICLES = 1024
CASES = {
    "Schlögl": (networks.schloegl(), 5.0, 100.0),
    "the exclusive switch": (networks.switch(), 30.0, 30.0),
    "Vilar's oscillator": (networks.vilar(), 2.0, 30.0),
    "200 reactions": (networks.tangle(200), 3.0, 3.0),
}
"""The horizon is some thousands of events, so that the cost of calling rebop does not count. The
ensemble first runs for the second time, and so is spread out as in a solve."""


def _same_means(ours, theirs):
    error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / len(ours))
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 5 * error).all()


@functools.cache
def _loop(make, name):
    return make(CASES[name][0])


def _run(make, name, start, horizon):
    return _loop(make, name)(start, horizon)


def rows():
    """On one thread, as rebop has no more."""
    threads = propagate.thread_count()
    propagate.set_thread_count(1)
    for name, (network, horizon, spreading) in CASES.items():
        model = network.model()
        start = np.tile(list(network.species.values()), (PARTICLES // 8, 1))
        start = np.tile(model.advance(start, spreading, seed=1), (8, 1))
        ours = functools.partial(model.advance, start, horizon, seed=0)
        loops = {"Numba": peers.direct_loop}
        if len(network.reactions) > 100:
            loops["Numba with a dependency graph"] = peers.dependency_loop
        for title, makers, target in (
            ("rebop", {"rebop": peers.rebop_loop}, 4),
            ("Numba", loops, 1.5),
        ):
            runs = {k: functools.partial(_run, f, name, start, horizon) for k, f in makers.items()}
            yield Comparison(f"reactions, {name}, against {title}", ours, runs, target, _same_means)
    propagate.set_thread_count(threads)
