"""Solves each case on this world's ranks, and prints what every rank saw, as JSON."""

import json
import sys

import numpy as np
from mpi4py import MPI

import stationary as sn

world = MPI.COMM_WORLD
sizes = []


def relax(x, horizon, rng):
    sizes.append(len(x))
    decay = np.exp(-horizon)
    return 1 + decay * (x - 1) + np.sqrt(1 - decay**2) * rng.standard_normal(x.shape)


def waiting(x, horizon, rng):
    """A queue in which half of the customers do not wait."""
    return np.maximum(x + rng.exponential(0.5, len(x)) - rng.exponential(1, len(x)), 0)


def fail_on_last_rank(x, horizon, rng):
    if world.rank == world.size - 1:
        raise KeyError("mine")
    return relax(x, horizon, rng)


def black_box(step=relax, independent=True):
    return sn.Simulator(step, bounds=(-8, 8), independent=independent)


def solved(model, **options):
    options = {"n_particles": 6000, "horizon": 0.5, "seed": 0, "comm": world, **options}
    try:
        result = sn.solve(model, **options)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    mean, variance = result.distribution.mean(), result.distribution.cov()
    numbers = np.hstack([np.ravel(mean), np.ravel(variance), result.error, result.cost.bursts])
    return numbers.tolist()


def taken_over():
    model = sn.Simulator(waiting, bounds=(0, None), independent=True)
    result = sn.solve(model, n_particles=6144, horizon=1, seed=0, comm=world)
    idle = result.expect("x == 0")
    return [result.message, idle.value, idle.error]


def escaped():
    found = sn.passage_time(
        sn.models.schloegl(), 4, "X >= 92", n_particles=2048, tol=0.15, seed=0, comm=world
    )
    return [found.time.value, found.time.error]


def rates(model):
    result = sn.solve(model, n_particles=6000, horizon=0.5, seed=0, comm=world)
    found = sn.spectrum(model, result, k=2, comm=world)
    return np.hstack([found.eigenvalues.real, found.errors]).tolist()


def followed(model):
    """The first few points only, as each step along a branch amplifies rounding."""
    options = {"n_particles": 4000, "horizon": 0.5, "seed": 0, "comm": world}
    branch = sn.continuation(model, "pull", (0, 0.5), max_bursts=90, **options)
    assert len(branch.values) >= 3
    return [*branch.values, *(result.distribution.mean() for result in branch.results)]


plane = sn.SDE(["y - x", "-x - y"], [1, 1], variables=("x", "y"), bounds=(-4, 4), dt=0.02)
mean_field = sn.SDE("1 + pull * mean(x) - x", 1, params={"pull": 0.5}, bounds=(-4, 8), dt=0.02)
decay = sn.Reactions([("-> M", 4), ("M ->", "M")], species={"M": 0})
seen = {
    "sde": solved(sn.models.bimodal()),
    "quantiles": solved(mean_field, representation=sn.Quantiles()),
    "mean field": solved(mean_field, checkpoint=sys.argv[1]),
    "resumed": solved(mean_field, checkpoint=sys.argv[1]),
    "plane": solved(plane),
    "all chosen": solved(mean_field, horizon=None, n_particles=None, tol=0.05),
    "idle rank": solved(sn.models.bimodal(), n_particles=2000),
    "traders": solved(sn.models.traders(), horizon=1),
    "walkers": solved(plane, representation=sn.Walkers(), n_particles=2048),
    "reactions": solved(decay, n_particles=2048),
    "passage": escaped(),
    "hand-over": taken_over(),
    "spectrum": rates(mean_field),
    "continuation": followed(mean_field),
    "black box": solved(black_box(), n_particles=12288),
    "largest burst": max(sizes),
    "no seed": solved(black_box(), seed=None),
}
if world.size > 1:
    seen["refused"] = [
        solved(black_box(independent=False)),
        solved(sn.models.traders_pde(), n_particles=None),
        solved(mean_field, method="adam"),
        solved(mean_field, method="euler-ot"),
    ]
    seen["failure"] = solved(black_box(fail_on_last_rank))
everyone = world.gather(seen)
if world.rank == 0:
    print(json.dumps(everyone))
