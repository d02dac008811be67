import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stationary as sn
from stationary._reference import traders as exact
from stationary._solvers.labels import labels_of


def test_chemotaxis_reaches_its_exact_density():
    model = sn.models.chemotaxis_pde()
    result = sn.solve(model)
    signal = np.tanh(np.linspace(-9.99, 9.99, 1000))
    density = np.exp((signal + signal**3 / 6) / 0.1)
    assert result.converged
    assert len(result.history) - 1 <= 9
    assert np.linalg.norm(model.advance(result.state, 1) - result.state) <= 1e-8
    assert np.abs(0.02 * result.state - density / density.sum()).sum() <= 1e-4
    assert 0.02 * result.state.sum() == pytest.approx(1, abs=1e-12)


def test_the_traders_error_falls_with_the_square_of_the_cell_width():
    model = sn.models.traders_pde()
    mean = exact.steady_state(exact.closure, model.params).mean
    assert mean == pytest.approx(0.11029, abs=1e-5)
    results = [sn.solve(model.with_params(cells=cells)) for cells in (50, 100, 200)]
    errors = np.array(
        [abs(np.average(labels_of(r).positions, weights=r.state) - mean) for r in results]
    )
    assert errors[1] < 0.002
    assert (errors[:-1] / errors[1:] > 3.5).all()


def test_the_traders_have_no_steady_state_beyond_the_fold():
    with pytest.warns(sn.ConvergenceWarning, match="steady state"):
        assert not sn.solve(sn.models.traders_pde(g=45, cells=30, dt=1e-3)).converged


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(4, 200), st.floats(1e-3, 0.3), st.floats(1e-4, 10))
def test_any_time_step_is_stable_and_keeps_the_mass(cells, horizon, dt):
    for make in sn.models.chemotaxis_pde, sn.models.traders_pde:
        model = make(cells=cells, dt=dt)
        start = model._defaults.initial()
        end = model.advance(start, horizon)
        assert end.sum() == pytest.approx(start.sum(), rel=1e-12)
        assert np.abs(end).max() < 2 * start.max()


@pytest.mark.parametrize(
    "params", [{"cells": 2}, {"cells": 1e9}, {"dt": 0}, {"g": -1}, {"eps_minus": 0.1}]
)
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        sn.models.traders_pde().with_params(**params)
