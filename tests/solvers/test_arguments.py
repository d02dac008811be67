import numpy as np
import pytest
from scipy import stats

import stationary as sn
from stationary._solvers.arguments import open_task


def never(x, horizon, rng):
    raise AssertionError("work started")


LINE = sn.Simulator(never, bounds=(0, np.inf))
PLANE = sn.Simulator(never, dim=2)


def task_for(model, **options):
    with open_task(model, label="test", identity={}, **options) as task:
        return task


def test_stray_points_are_mirrored_in_a_copy():
    sample = np.array([-1.0, 2.0, 3.0])
    np.testing.assert_array_equal(task_for(LINE, initial=sample).initial, [[1], [2], [3]])
    assert sample[0] == -1


@pytest.mark.parametrize(
    ("model", "initial", "mean"),
    [
        (LINE, stats.gamma(3), [3]),
        (LINE, stats.poisson(4), [4]),
        (PLANE, stats.norm(2), [2, 2]),
        (PLANE, [stats.norm(-1), stats.uniform(0, 2)], [-1, 1]),
        (PLANE, stats.multivariate_normal([1, 5]), [1, 5]),
    ],
)
def test_scipy_distributions_become_samples(model, initial, mean):
    sample = task_for(model, initial=initial).initial
    np.testing.assert_allclose(sample.mean(axis=0), mean, atol=0.03)
    np.testing.assert_allclose(np.corrcoef(sample.T), np.eye(len(mean)), atol=0.03)
    np.testing.assert_array_equal(task_for(model, initial=initial).initial, sample)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (LINE, {"initial": []}, "initial is empty"),
        (LINE, {"initial": [-1, -2, -3, 1]}, "75% of initial lies outside"),
        (LINE, {"initial": [1, np.nan]}, "initial holds 1 NaN"),
        (LINE, {"initial": ["start.csv"]}, "initial must be an array"),
        (LINE, {"initial": stats.gamma}, "frozen"),
        (PLANE, {"initial": [1, 2, 3]}, r"initial must have shape \(n, 2\)"),
        (PLANE, {"initial": [stats.norm()]}, "one distribution per variable"),
        (LINE, {"horizon": 0}, "horizon"),
        (LINE, {"tol": -1}, "tol"),
        (LINE, {"seed": 0.5}, "seed"),
        (LINE, {"max_bursts": 0}, "max_bursts"),
        (LINE, {"progress": "yes"}, "progress"),
        (LINE, {"n_particles": 3}, "n_particles"),
        (LINE, {"n_particles": 1e15}, "GB of memory"),
        (LINE, {"representation": "quantiles"}, "representation"),
        (never, {}, "wrap it in Simulator"),
    ],
)
def test_bad_arguments_are_named_before_any_work(model, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        task_for(model, **options)


@pytest.mark.parametrize(
    ("model", "initial", "sample"),
    [
        (LINE, 2, [[2]]),
        (LINE, [2, 2], [[2], [2]]),
        (PLANE, (1, 0), [[1, 0]]),
        (PLANE, [[1, 0], [2, 0]], [[1, 0], [2, 0]]),
    ],
)
def test_a_start_may_be_constant(model, initial, sample):
    task = task_for(model, initial=initial)
    np.testing.assert_array_equal(task.initial, sample)


def test_a_start_in_many_variables_is_a_small_sample():
    sample = task_for(sn.Simulator(never, dim=1000), initial=stats.uniform()).initial
    assert sample.shape == (2097, 1000)


def test_a_whole_number_beyond_floating_point_is_named():
    with pytest.raises(ValueError, match="horizon is too large"):
        task_for(LINE, horizon=10**400)
