"""Error bars and tolerances: quick versions of the studies in bench/."""

import numpy as np
import pytest

import zoo
from stationary._solvers.labels import labels_of

pytestmark = pytest.mark.filterwarnings("ignore:The time step")


@pytest.mark.parametrize("make", [zoo.square_root, zoo.black_box])
def test_error_bars_are_calibrated(make):
    case = make()
    results = [
        case.solve(initial=case.exact, horizon=0.2, n_particles=5000, seed=s) for s in range(30)
    ]
    found = [result.expect(lambda x: np.column_stack([x, x**2])) for result in results]
    misses = np.array([each.value for each in found]) - [case.exact.moment(k) for k in (1, 2)]
    errors = np.array([each.error for each in found])
    assert (np.abs(misses) < 2 * errors).mean() >= 0.85
    ratios = np.median(errors, axis=0) / np.sqrt(np.mean(misses**2, axis=0))
    assert ((ratios > 0.5) & (ratios < 2)).all()


@pytest.mark.parametrize("share", [0.03, 0.003])
@pytest.mark.parametrize("make", [zoo.logistic_tails, zoo.black_box])
def test_a_tolerance_is_met(make, share):
    case = make()
    result = case.solve(tol=share * case.std, seed=1)
    assert result.converged
    assert case.distance(result.distribution) < 1.5 * share * case.std
    assert "n_particles" in labels_of(result).chosen


def test_a_loose_tolerance_is_cheap():
    case = zoo.built_in("bimodal")
    loose, tight = (case.solve(tol=tol, seed=1).cost.particle_time for tol in (0.03, 0.001))
    assert loose < tight / 5
