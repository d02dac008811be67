import numpy as np
import pytest
from scipy.linalg import expm

import stationary as sn
from flows import brusselator, ode, relaxation

EXCHANGE = np.array([[-1.0, 2, 0], [1, -3, 4], [0, 1, -4]])
"""Rates of a closed network, steady in the proportions 8 : 4 : 1."""


def exchange(u, horizon):
    return expm(horizon * EXCHANGE) @ u


def failure(model, **options):
    with pytest.warns(sn.ConvergenceWarning):
        result = sn.solve(model, **options)
    assert not result.converged
    assert np.isfinite(result.state).all()
    return result


@pytest.mark.parametrize("horizon", [None, 0.5])
@pytest.mark.parametrize("b", [1.5, 3.0])
def test_stable_and_unstable_states_are_found(b, horizon):
    result = sn.solve(brusselator(b), initial=[1.2, 0.9 * b], horizon=horizon)
    assert result.converged
    assert np.linalg.norm(result.state - [1, b]) <= result.error + 1e-14 < 1e-9


@pytest.mark.parametrize("time", [1e-9, 1, 1e7])
@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_units_of_state_and_time_do_not_matter(unit, time):
    def logistic(u, horizon):
        return unit / (1 + (unit / u - 1) * np.exp(-horizon / time))

    result = sn.solve(sn.Timestepper(logistic), initial=[0.7 * unit, 2 * unit])
    assert result.converged
    np.testing.assert_allclose(result.state, unit, rtol=1e-10)
    assert 0.09 < result.settings["horizon"] / time < 11


def test_fields_may_have_different_units():
    units, inner = np.array([1e9, 1e-6]), brusselator(3.0)
    model = sn.Timestepper(lambda u, h: units * inner._flow(u / units, h))
    result = sn.solve(model, initial=units * [1.2, 2.7], horizon=0.5)
    np.testing.assert_allclose(result.state / units, [1, 3], rtol=1e-9)


def test_a_steady_state_of_zero():
    result = sn.solve(ode(lambda u: -u - u**3), initial=np.ones((2, 2)))
    assert result.converged
    np.testing.assert_allclose(result.state, np.zeros((2, 2)), atol=1e-12)


def test_a_conserved_quantity_keeps_its_value():
    result = sn.solve(sn.Timestepper(exchange, conserved=1), initial=[0, 0, 26])
    np.testing.assert_allclose(result.state, [16, 8, 2], rtol=1e-10)
    assert "isolated" not in result.message


def test_an_undeclared_invariant_is_pointed_out():
    result = sn.solve(sn.Timestepper(exchange), initial=[0, 0, 26], horizon=1)
    assert "conserved=" in result.message
    np.testing.assert_allclose(result.state / result.state[2], [8, 4, 1])


def test_a_false_invariant_is_refused():
    with pytest.raises(ValueError, match="conserved does not hold"):
        sn.solve(sn.Timestepper(exchange, conserved=[1, 2, 3]), initial=[0, 0, 26], horizon=1)


def test_a_slow_mode_does_not_hide_behind_a_small_residual():
    result = sn.solve(relaxation([1, 1, 1e-6]), initial=[2, 3, 1.1], horizon=1)
    assert result.converged
    assert np.linalg.norm(result.state - 1) <= result.error < 1e-6


def test_a_single_precision_stepper_gets_an_honest_error():
    inner = brusselator(1.5)
    model = sn.Timestepper(lambda u, h: inner._flow(u, h).astype(np.float32))
    result = sn.solve(model, initial=[1.2, 1.2], horizon=1)
    assert result.converged
    assert np.linalg.norm(result.state - [1, 1.5]) <= result.error < 1e-4


@pytest.mark.parametrize(
    "step",
    [
        lambda u, h: u + h,
        lambda u, h: np.log(np.exp(u) + h),
        lambda u, h: u,
        lambda u, h: u * np.exp(-h) + np.random.default_rng(u.view(np.uint64)).normal(size=2),
    ],
    ids=["drift", "fading drift", "frozen", "noisy"],
)
def test_no_false_convergence(step):
    failure(sn.Timestepper(step), initial=[1.0, 2.0], horizon=1)


def test_a_periodic_orbit_is_not_a_steady_state():
    def circle(u, horizon):
        z = complex(*u)
        z *= np.exp(2j * np.pi * horizon) / np.hypot(
            abs(z) * np.sqrt(1 - np.exp(-2 * horizon)), np.exp(-horizon)
        )
        return z.real, z.imag

    assert "periodic" in failure(sn.Timestepper(circle), initial=[1.1, 0], horizon=1).message


def test_a_spent_budget_goes_on_from_its_checkpoint(tmp_path):
    model, path = sn.models.traders_pde(cells=20, dt=1e-3), tmp_path / "run.npz"
    whole = sn.solve(model)
    spent = failure(model, max_bursts=12, checkpoint=path)
    assert (spent.status, spent.cost.bursts) == ("budget-spent", 12)
    resumed = sn.solve(model, checkpoint=path)
    np.testing.assert_array_equal(resumed.state, whole.state)
    assert resumed.history == whole.history


def test_an_earlier_result_is_a_start():
    first = sn.solve(brusselator(1.5), initial=[1, 1], horizon=1)
    np.testing.assert_allclose(sn.solve(brusselator(1.6), initial=first).state, [1, 1.6])


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (relaxation(1), {}, "needs initial"),
        (relaxation(1), {"initial": [1], "method": "adam"}, "only method='newton'"),
        (relaxation(1), {"initial": [1], "n_particles": 1000}, "n_particles"),
        (sn.Timestepper(exchange, conserved=[1, 1]), {"initial": [1, 2, 3]}, "conserved must"),
        (sn.Timestepper(lambda u, h: u[1:]), {"initial": [1, 2, 3]}, "shape"),
        (sn.Timestepper(lambda u, h: u * np.nan), {"initial": [1], "horizon": 1}, "NaN"),
        (sn.models.traders_pde(), {"initial": np.ones(7)}, "100 cells"),
    ],
)
def test_bad_input_is_named(model, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sn.solve(model, **options)
