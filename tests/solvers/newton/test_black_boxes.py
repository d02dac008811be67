"""Simulators with awkward habits."""

import numpy as np
import pytest
from scipy import stats

import stationary as sn
import zoo
from zoo import relax

OWN_GENERATOR = np.random.default_rng(0)


def in_place(x, horizon, rng):
    x[:] = relax(x, horizon, rng)
    return x


HABITS = {
    "plain": relax,
    "ignores its rng": lambda x, horizon, rng: relax(x, horizon, OWN_GENERATOR),
    "sorts": lambda x, horizon, rng: np.sort(relax(x, horizon, rng)),
    "shuffles": lambda x, horizon, rng: rng.permutation(relax(x, horizon, rng)),
    "loses particles": lambda x, horizon, rng: relax(x, horizon, rng)[rng.random(len(x)) < 0.9],
    "gains particles": lambda x, horizon, rng: relax(np.append(x, x[::7]), horizon, rng),
    "works in place": in_place,
}


@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize("habit", HABITS)
def test_habits(habit, independent):
    case = zoo.black_box(HABITS[habit], independent=independent)
    result = case.solve(seed=1, n_particles=30_000)
    assert result.converged
    assert case.distance(result.distribution) < min(4 * result.error, 0.05)


@pytest.mark.parametrize("mean", [0.7, 12.0, 5000.0])
def test_counts_stay_whole(mean):
    result = zoo.birth_death(mean, independent=True).solve(seed=1, n_particles=30_000)
    found, exact = result.distribution, zoo.birth_death(mean).exact
    assert result.converged
    assert not (found.sample(100, seed=0) % 1).any()
    counts = exact.ppf([0.1, 0.5, 0.9])
    below = result.expect(lambda x: x[:, None] <= counts)
    assert found.cdf(counts) == pytest.approx(below.value, abs=1e-3)
    assert (np.abs(below.value - exact.cdf(counts)) < 4 * below.error).all()
    assert found.pdf(counts) == pytest.approx(exact.pmf(counts), rel=0.1)


def test_a_conserved_total_keeps_its_starting_value():
    case = zoo.wealth_exchange()
    result = case.solve(seed=1)
    assert result.converged
    assert result.distribution.mean() == pytest.approx(2, rel=0.005)
    assert "conserve" in result.message
    assert case.distance(result.distribution) < 0.05 * case.std


def test_shared_state_of_a_simulator():
    def step(x, level, horizon, rng):
        level = level + (2 - 0.5 * x.mean() - level) * -np.expm1(-horizon)
        return level + relax(x - level, horizon, rng), level

    result = sn.solve(sn.Simulator(step, shared=0.0), horizon=0.5, n_particles=30_000, seed=1)
    assert abs(result.shared - 1) < 4 * result.shared_error < 0.05


def test_the_users_arrays_are_not_changed():
    initial = np.random.default_rng(0).normal(size=2000).astype(np.float32)[::2]
    before = initial.copy()
    zoo.black_box(in_place).solve(initial=initial, n_particles=1000, seed=1)
    assert np.array_equal(initial, before)


def opinions(x, horizon, rng):
    """Random pairs compromise if they are close, and now and then someone starts afresh."""
    steps, half = int(np.ceil(horizon / 0.5)), len(x) // 2
    for _ in range(steps):
        x = rng.permutation(x)
        a, b = x[:half], x[half : 2 * half]
        shift = (b - a) / 2 * ((np.abs(a - b) < 0.3) & (rng.random(half) < horizon / steps))
        a += shift
        b -= shift
        fresh = rng.random(len(x)) < 0.1 * horizon / steps
        x[fresh] = rng.random(fresh.sum())
    return x


@pytest.mark.parametrize("seed", range(2))
def test_many_slow_modes_and_no_order(seed):
    model = sn.Simulator(opinions, bounds=(0, 1))
    long_run = model.advance(np.linspace(0, 1, 50_000), 150, seed=0)
    result = sn.solve(model, n_particles=10_000, seed=seed)
    assert result.converged
    assert sn.wasserstein(result.distribution.sample(50_000, seed=0), long_run) < 0.012


def test_an_atom_at_a_wall():
    def queue(x, horizon, rng):
        return np.maximum(x - horizon + np.sqrt(horizon) * rng.standard_normal(len(x)), 0)

    model = sn.Simulator(queue, bounds=(0, None), independent=True)
    result = sn.solve(model, horizon=0.2, n_particles=20_000, seed=0)
    steps = np.arange(1, 500)  # Spitzer's identity gives the mass at the wall
    empty = np.exp(-np.sum(stats.norm.sf(np.sqrt(0.2 * steps)) / steps))
    assert result.converged
    assert result.distribution.cdf(0.005) == pytest.approx(empty, abs=0.01)
