"""The scheme of weak order 2, against exact moments."""

import numpy as np
import pytest

import stationary as sn
from kernel import threads
from stationary._formula.condition import Condition
from stationary._models.base import Burst, Scheme
from stationary._models.dynamics import ParticleDynamics

PLANE = {"variables": ("x", "y"), "dt": "auto"}


def run(model, scheme, start, horizon=1.0, n=200_000, **options):
    points = np.array(np.broadcast_to(start, (n, len(model._variables))), float, order="C")
    return ParticleDynamics(model).with_scheme(scheme).burst(Burst(points, horizon, 1, **options))


def drop(model, f, start, step):
    """By how much an average changes when the step is halved."""
    coarse, *fine = (f(run(model, each, start).particles.T).mean() for each in step.halves())
    return coarse - np.mean(fine)


CASES = {
    "constant noise": (sn.SDE("-x", 1, dt="auto"), lambda x: x[0] ** 2, 1, (1 + np.e**-2) / 2),
    "in Itô's sense": (sn.SDE("-x", "x / 2", dt="auto"), lambda x: x[0] ** 2, 1, np.e**-1.75),
    "noise that does not commute": (
        sn.SDE([0, 0], [[1, 0], [0, "x"]], **PLANE), lambda x: x[1] ** 2 * x[0] ** 2, 0, 7 / 6
    ),
    "a matrix": (
        sn.SDE(["-x", "-y"], [["y", 0.5], [0, "x"]], **PLANE),
        lambda x: x[0] ** 2 + x[1] ** 2, 1, 0.25 + 1.75 / np.e,
    ),
    "averages": (
        sn.SDE("-mean(x)", "sqrt(var(x) + 1)", dt="auto"),
        lambda x: x[0] ** 2, 1, np.e - 1 + np.e**-2,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_moments_are_exact_to_second_order(name):
    model, f, start, exact = CASES[name]
    values = f(run(model, Scheme(2, 1 / 16), start).particles.T)
    assert values.mean() == pytest.approx(exact, abs=0.002 + 6 * values.std() / len(values) ** 0.5)
    second, first = (drop(model, f, start, Scheme(order, 1 / 8)) for order in (2, 1))
    assert abs(second) < abs(first) / 4


def test_the_bias_falls_with_the_square_of_the_step():
    model = sn.SDE("-x", "x / 2", dt="auto")
    long, short = (drop(model, lambda x: x[0] ** 2, 1, Scheme(2, h)) for h in (1 / 4, 1 / 8))
    assert long / short == pytest.approx(4, rel=0.2)


def test_halves_agree_after_reflections():
    model = sn.SDE(0, 1, bounds=(0, 9), dt="auto")
    coarse, fine, twin = (
        run(model, each, 0.1, n=999).particles for each in Scheme(2, 0.25).halves()
    )
    assert coarse == pytest.approx(fine, abs=1e-5)
    assert coarse == pytest.approx(twin, abs=1e-5)


@pytest.mark.parametrize("drift", ["-x", "mean(x**2) - x - 1"])
def test_structured_noise_and_threads(drift):
    model, n = sn.SDE(drift, "2 + sin(x)", bounds=(-9, 9), dt="auto"), 20_001
    ends = np.random.default_rng(0).normal(size=n)
    found = []
    for count in (1, 3):
        with threads(count):
            found.append(
                run(model, Scheme(2, 1e-4), 0, 0.001, n, endpoints=lambda c: ends).particles
            )
    assert np.array_equal(*found)
    assert np.corrcoef(found[0][:, 0], ends)[0, 1] > 0.999


def test_particles_stop():
    model = sn.SDE(1, 1, dt="auto")
    stopped = run(
        model, Scheme(2, 0.25), 0, 8.0, 50_000, until=Condition("x < -0.5", ["x"], {})
    ).stopped
    assert np.isfinite(stopped).mean() == pytest.approx(np.exp(-1), abs=0.01)


def test_noise_that_is_too_costly_keeps_eulers_scheme():
    names = [f"u{i}" for i in range(8)]
    noise = [[f"{i + 12 * j} * sin({' + '.join(names)})" for i in range(8)] for j in range(8)]
    assert ParticleDynamics(sn.SDE([0] * 8, noise, variables=names, dt="auto")).best_order() == 1
