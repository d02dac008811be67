import numpy as np
import pytest

import stationary as sn
from flows import brusselator, relaxation
from stationary._coarse.runner import Runner
from stationary._models.dynamics import FlowDynamics
from stationary._solvers.deterministic.flow import Flow, measure
from stationary._solvers.deterministic.modes import resolved_modes


def modes(model, state, horizon, k=4):
    state = np.asarray(state, dtype=float)
    flow = Flow(FlowDynamics(model), state.shape, horizon, Runner(0, None, lambda: None))
    return resolved_modes(flow, measure(flow, state, flow(state)), state, k)


def test_the_three_slow_rates_of_chemotaxis():
    model = sn.models.chemotaxis_pde()
    found = modes(model, sn.solve(model).state, 1, k=3)
    np.testing.assert_allclose(found.rates, [-0.00380, -0.01507, -0.03345], rtol=2e-3)
    assert np.abs(found.vectors.sum(axis=1)).max() < 1e-9


@pytest.mark.parametrize("horizon", [0.1, 4, 10])
def test_a_frequency_is_not_aliased(horizon):
    found = modes(brusselator(2.1), [1, 2.1], horizon)
    np.testing.assert_allclose(found.rates, np.roots([1, -0.1, 1]), atol=1e-5)
    jacobian = np.array([[1.1, 1], [-2.1, -1]])
    np.testing.assert_allclose(
        found.vectors @ jacobian.T, found.rates[:, None] * found.vectors, atol=1e-5
    )


@pytest.mark.parametrize("horizon", [1e-3, 1, 100])
def test_repeated_and_fast_rates_are_found_within_their_errors(horizon):
    rates = np.array([1, 1, 2, 50])
    found = modes(relaxation(rates), np.ones(4), horizon)
    assert (np.abs(found.rates + rates) <= 3 * found.errors).all()
    assert (found.errors < 1e-3).all()


def test_a_single_precision_stepper_gets_honest_errors():
    inner = brusselator(1.5)
    model = sn.Timestepper(lambda u, h: inner._flow(u, h).astype(np.float32))
    found = modes(model, [1, 1.5], 1)
    assert (np.abs(found.rates - np.roots([1, 0.5, 1])) <= 3 * found.errors).all()
    assert (found.errors < 1e-3).all()


@pytest.mark.parametrize("whole", [int, np.ceil])
def test_bursts_below_the_time_step_are_not_believed(whole):
    model = sn.Timestepper(lambda u, h: 1 + (u - 1) * np.array([0.5, 1e-14]) ** whole(h))
    np.testing.assert_allclose(modes(model, [1, 1], 1).rates, [np.log(0.5)])
