"""States that look steady from one burst to the next, and are not."""

import numpy as np
import pytest
from scipy import stats

import stationary as sn
from stationary import _reference
from stationary._solvers.relaxation import base

pytestmark = pytest.mark.filterwarnings("ignore::stationary.ConvergenceWarning")
methods = pytest.mark.parametrize(
    "method", ["simulate", sn.Adam(epochs=90, decay_every=30), "euler-ot"], ids=lambda m: str(m)[:4]
)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(base, "_MOST_BURSTS", 140)


def solve(model, method, **options):
    usual = {"initial": stats.norm(1, 1), "horizon": 1.0, "n_particles": 2000, "seed": 0}
    return sn.solve(model, method=method, **{**usual, **options})


def around(centre, x, rng, keep=0.5):
    return centre + keep * (x - centre) + np.sqrt(1 - keep**2) * rng.standard_normal(len(x))


@methods
def test_free_diffusion(method):
    result = solve(sn.SDE(0, 1, dt=1), method)
    assert result.status in ("no-steady-state", "stalled")


@methods
def test_a_drift_below_the_noise_of_one_burst(method):
    result = solve(sn.Simulator(lambda x, h, rng: around(x.mean(), x, rng) + 0.02), method)
    assert not result.converged


@methods
def test_wells_that_exchange_no_particles(method):
    model = sn.models.double_well()._with_time_step(0.01)
    result = sn.solve(model, method=method, n_particles=2000, seed=0)
    assert not result.converged
    assert method != "simulate" or result.status == "disconnected"
    assert _reference.distance("double_well", model.params, result.distribution) < 2 * result.error


@methods
@pytest.mark.parametrize(
    "step",
    [
        lambda x, h, rng: around(0.996 * x.mean(), x, rng),
        lambda x, h, rng: rng.permutation(around(0, x, rng, keep=0.999)),
    ],
    ids=["mean-field", "shuffled"],
)
def test_slowness_that_single_particles_do_not_show(method, step):
    result = solve(sn.Simulator(step), method)
    assert not result.converged
    assert abs(result.distribution.mean()) < 2.5 * result.error


@methods
def test_shared_state_that_still_drifts(method):
    model = sn.Simulator(lambda x, s, h, rng: (around(s, x, rng), 0.9995 * s), shared=1.0)
    result = solve(model, method)
    assert not result.converged
    assert "shared state is still drifting" in result.message


def test_a_limit_cycle():
    def step(x, horizon, rng):
        centre = complex(*x.mean(axis=0))
        centre *= np.exp(0.3j) / abs(centre) ** 0.3
        return np.array([centre.real, centre.imag]) + rng.standard_normal(x.shape)

    assert solve(sn.Simulator(step, dim=2), "simulate").status == "no-steady-state"


def test_euler_steps_that_excite_a_damped_oscillation():
    def step(x, horizon, rng):
        centre = complex(*np.tanh(x.mean(axis=0))) * np.exp(0.8j - 0.15)
        return np.array([centre.real, centre.imag]) + 0.3 * rng.standard_normal(x.shape)

    result = solve(sn.Simulator(step, dim=2), "euler-ot", n_particles=500)
    assert not result.converged
    assert "lower step" in result.message


def test_a_conserved_total():
    def trade(x, horizon, rng):
        a, b = rng.permutation(len(x)).reshape(2, -1)
        total = x[a] + x[b]
        x[a] = total * rng.random(len(total))
        x[b] = total - x[a]
        return x

    model, start = sn.Simulator(trade, bounds=(0, None)), stats.uniform(0, 2)
    result = solve(model, "simulate", initial=start, n_particles=5000)
    assert result.converged
    assert "family of steady states" in result.message
    assert result.distribution.std() == pytest.approx(1, abs=0.07)
    assert not solve(model, "adam", initial=start, n_particles=5000).converged


def test_particles_beyond_the_bounds():
    model = sn.Simulator(lambda x, h, rng: around(0, x, rng), bounds=(-1, 5))
    assert solve(model, "simulate").status == "left-grid"


def test_too_few_particles_for_tol():
    model = sn.Simulator(lambda x, h, rng: around(0, x, rng))
    assert solve(model, "simulate", tol=1e-3).status == "unresolved"


def test_stragglers_count_towards_the_error():
    model = sn.Simulator(lambda x, h, rng: np.where(x < 20, around(0, x, rng), x - 1e-3))
    start = np.r_[np.random.default_rng(0).standard_normal(1996), 30, 31, 32, 33]
    assert solve(model, "simulate", initial=start).error > 0.7
