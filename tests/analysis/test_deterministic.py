import numpy as np
import pytest

import stationary as sn
from flows import brusselator, ode
from stationary._analysis.deterministic import timestepper_spectrum
from stationary._reference import traders as exact
from stationary._solvers.arguments import open_task
from stationary._solvers.labels import labels_of


def spectrum(model, state, k=4, **options):
    with open_task(model, label="test", identity={}, initial=state, **options) as task:
        return timestepper_spectrum(task, k)


def test_the_traders_closure_is_stable_before_the_fold_only():
    model = sn.models.traders_pde()
    before = spectrum(model, sn.solve(model))
    assert before.stable
    assert before.modes.shape == (4, *before.positions.shape)
    np.testing.assert_array_equal(before.modes.max(axis=1), 1)
    assert before.suggested_horizon == pytest.approx(
        -np.log(10) / np.diff(before.eigenvalues.real)[0]
    )

    far = exact.steady_state(exact.closure, model.params, stable=False)
    beyond = sn.solve(model, initial=np.interp(before.positions, far.positions, far.density))
    assert np.average(labels_of(beyond).positions, weights=beyond.state) == pytest.approx(
        0.2321, abs=0.002
    )
    assert not spectrum(model, beyond).stable


@pytest.mark.parametrize("b", [1.9, 2.1])
def test_either_side_of_a_hopf_point(b):
    found = spectrum(brusselator(b), [1, b])
    np.testing.assert_allclose(found.eigenvalues, np.roots([1, 2 - b, 1]), atol=1e-5)
    assert found.stable == (b < 2)


def test_a_state_of_zero_in_two_dimensions():
    rates = np.array([[0.5, -1], [-2, -3]])
    found = spectrum(ode(lambda u: rates * u - u**3, dt=0.01), np.zeros((2, 2)), k=2, horizon=1)
    np.testing.assert_allclose(found.eigenvalues, [0.5, -1], rtol=1e-6)
    np.testing.assert_allclose(found.modes, np.eye(4)[:2].reshape(2, 2, 2), atol=1e-6)


def test_a_symmetry_is_neutral_and_not_unstable():
    found = spectrum(ode(lambda u: u * (1 - u @ u), dt=0.01), [0.6, 0.8], horizon=1)
    np.testing.assert_allclose(found.eigenvalues, [0, -2], atol=1e-6)
    assert found.stable


def test_an_invariant_may_leave_no_mode():
    found = spectrum(sn.Timestepper(lambda u, h: u, conserved=1), [1.0], horizon=1)
    assert found.stable
    assert found.modes.shape == (0, 1)
