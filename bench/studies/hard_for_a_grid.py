"""Smooth models, barriers, folds and runaways: the cases that the grid's safeguards are for.

Each maps a seed to a model, options for `solve`, and an average: its function, its values in all
the steady states that there are, and its spread.
"""

from functools import cache

import numpy as np
from scipy import optimize, stats

import stationary as sn

from ._table import zoo

DT, NOISE, FOLD = 0.02, 0.7, 0.09


def first(x):
    return x.reshape(len(x), -1)[:, 0]


def smooth(make, n_particles=20_000, **options):
    def build(seed):
        case = made()
        average = first, np.ravel(case.mean)[:1], case.cov[0, 0] ** 0.5
        return case.model, {"n_particles": n_particles, **case.options, **options}, average

    made = cache(make)
    return build


def shuffled(x, horizon, rng):
    return rng.permutation(zoo.relax(x, horizon, rng))


def euler_law(x, drift, noise, dt):
    moves = stats.norm.pdf(x[:, None], x + dt * drift, noise * dt**0.5)
    balance = moves / moves.sum(axis=0) - np.eye(len(x))
    balance[0] = 1
    return np.linalg.solve(balance, np.eye(len(x))[0])


def force(x):
    return -4 * x * (x * x - 1) - 0.1


def wells(barrier, *, dim=1, box=None, sort=False, start=None, **options):
    """A tilted double well, as a formula or as a black box with the traits `box`."""
    noise, dt = (2 / barrier) ** 0.5, 0.005 if box is None else 0.01

    def step(x, horizon, rng):
        for _ in range(max(round(horizon / dt), 1)):
            x = x + dt * force(x) + noise * dt**0.5 * rng.standard_normal(len(x))
        return np.sort(x.clip(-2, 2)) if sort else x.clip(-2, 2)

    def build(seed):
        drift = ["-4 * x * (x**2 - 1) - 0.1", "-4 * y"][:dim]
        model = sn.SDE(drift, [noise] * dim, variables=("x", "y")[:dim], bounds=(-2, 2), dt=dt)
        model = model if box is None else sn.Simulator(step, bounds=(-2, 2), **box)
        x = np.linspace(-2, 2, 500)
        share = euler_law(x, force(x), noise, dt)[x > 0].sum()
        settings = {"n_particles": 20_000, "initial": start, **options}
        return model, settings, (lambda p: first(p) > 0, [share], 0.5)

    return build


@cache
def mean_field_states(bias):
    y = np.linspace(-2.6, 2.6, 131)

    def excess(mean):
        return y @ euler_law(y, mean - y**3 + bias, NOISE, DT) - mean

    means = np.linspace(-1.2, 1.2, 49)
    changes = np.flatnonzero(np.diff(np.sign([excess(mean) for mean in means])))
    return [optimize.brentq(excess, means[k], means[k + 1]) for k in changes]


def mean_field(share, *, own=False):
    """Its lower state vanishes at a `share` of one. It may have a generator of its `own`."""

    def build(seed):
        private = np.random.default_rng(seed + 999)

        def step(x, horizon, rng):
            for _ in range(round(horizon / DT)):
                kick = NOISE * DT**0.5 * (private if own else rng).standard_normal(len(x))
                x = x + DT * (x.mean() - x * x * x + share * FOLD) + kick
            return x

        options = {"initial": stats.norm(-0.7, 0.5), "horizon": 1, "n_particles": 10_000}
        return sn.Simulator(step), options, (first, mean_field_states(share * FOLD), 0.5)

    return build


def plain(model, truths=(), spread=1.0, **options):
    return lambda seed: (model, {"n_particles": 10_000, **options}, (first, truths, spread))


def past_a_fold(g):
    return plain(sn.models.traders(g=g), initial=stats.norm(0, 0.1), horizon=1)


def slow_mean(gain):
    model = sn.SDE("g * mean(x) + 5 * (1 - g) - x", 0.5, params={"g": gain}, dt=0.01)
    return plain(model, [5], 0.35, initial=stats.norm(4.9, 0.35), n_particles=30_000)


BOTH, UPPER = stats.truncnorm(-2.5, 2.5, scale=0.7), stats.uniform(1.3, 0.2)
CASES = {
    "bimodal": smooth(lambda: zoo.built_in("bimodal")),
    "chemotaxis": smooth(lambda: zoo.built_in("chemotaxis")),
    "desai-zwanzig": smooth(lambda: zoo.built_in("desai_zwanzig")),
    "traders": smooth(lambda: zoo.built_in("traders")),
    "double-well": smooth(lambda: zoo.built_in("double_well"), 30_000),
    "half-moon": smooth(lambda: zoo.built_in("half_moon"), 30_000),
    "student": smooth(zoo.student),
    "oscillator": smooth(zoo.oscillator, 6000),
    "herd": smooth(zoo.herd),
    "far-start": smooth(zoo.square_root, initial=stats.uniform(30, 0.1)),
    "short-bursts": smooth(zoo.black_box, horizon=0.01),
    "black-box": smooth(zoo.black_box),
    "shuffled": smooth(lambda: zoo.black_box(shuffled)),
    "wealth": smooth(zoo.wealth_exchange),
    "counts": smooth(lambda: zoo.birth_death(independent=True)),
    "slow-black-box": smooth(zoo.slow_black_box),
    "one-well-6": wells(6, start=UPPER),
    "one-well-10": wells(10, start=UPPER),
    "long-bursts-12": wells(12, horizon=0.6),
    "weighted-box-8": wells(8, box={"independent": True}, start=UPPER, horizon=0.3),
    "box-5": wells(5, box={}, start=UPPER, horizon=0.5, n_particles=10_000),
    "box-7": wells(7, box={}, start=BOTH, horizon=0.5, n_particles=10_000),
    "box-30": wells(30, box={}, start=BOTH, horizon=0.2, n_particles=5000),
    "sorted-30": wells(30, box={}, sort=True, start=BOTH, horizon=0.2, n_particles=5000),
    "plane-8": wells(8, dim=2, n_particles=40_000),
    "plane-10": wells(10, dim=2, horizon=0.2, n_particles=100_000),
    "plane-12": wells(12, dim=2, horizon=0.2, n_particles=40_000),
    "near-a-fold": mean_field(0.9),
    "own-generator": mean_field(0.5, own=True),
    "ghost": mean_field(1.1),
    "own-ghost": mean_field(1.1, own=True),
    "traders-47": past_a_fold(47),
    "traders-50": past_a_fold(50),
    "slow-mean": slow_mean(0.995),
    "diffusion": plain(sn.SDE(0, 1, dt=0.02), initial=stats.norm(), horizon=0.2),
    "drift": plain(sn.SDE(1, 0.3, dt=0.02), initial=stats.norm(), horizon=0.2),
    "leak": plain(sn.Simulator(zoo.relax, bounds=(-3, 2)), [1], horizon=0.2),
}
