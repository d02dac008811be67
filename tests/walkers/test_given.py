import numpy as np
import pytest
from numpy.testing import assert_allclose

import stationary as sn
from stationary._coarse.lifted import run_lifted
from stationary._coarse.runner import Runner
from stationary._models.base import Burst
from stationary._models.dynamics import dynamics_of
from stationary._solvers.arguments import open_task
from stationary._walkers.given import given_coordinates


def never(x, horizon, rng, a):
    raise AssertionError("work started")


MODEL = sn.Simulator(never, dim=4, params={"a": 2.0})
POINTS = np.arange(12.0).reshape(3, 4)


@pytest.mark.parametrize(
    ("coordinates", "expected"),
    [
        (None, np.empty((3, 0))),
        ("a * x1 - x0", [[2], [6], [10]]),
        (["x3", "x0 > a"], [[3, 0], [7, 1], [11, 1]]),
        (lambda x: x.mean(axis=1), [[1.5], [5.5], [9.5]]),
        (lambda x: x[:, :2], POINTS[:, :2]),
    ],
)
def test_coordinates_are_columns(coordinates, expected):
    given = given_coordinates(sn.Walkers(coordinates=coordinates), dynamics_of(MODEL))
    assert_allclose(given.values(POINTS), expected)


@pytest.mark.parametrize("coordinates", [3, [], [0, 1], [np.sin], {"x"}, np.ones(3)])
def test_what_is_no_coordinate_is_refused_at_once(coordinates):
    with pytest.raises((TypeError, ValueError), match="coordinates"):
        sn.Walkers(coordinates=coordinates)


@pytest.mark.parametrize(
    ("coordinates", "initial", "cause"),
    [
        ("x4", None, "unknown name 'x4'"),
        ("__import__('os')", None, "not allowed"),
        ("mean(x0)", None, "over all particles"),
        (lambda x: x.mean(), None, r"returned shape \(\)"),
        (lambda x: [x[:, 0], x[:, 1]], None, "column_stack"),
        (lambda x: None, POINTS, "real numbers"),
        (lambda x: x[:, :0], POINTS, "shape"),
        (["x1", "log(x0)"], POINTS, r"coordinate 2 is -inf at \[0\., 1\., 2\., 3\.\]"),
        (lambda x: np.nan * x, POINTS[0], "must be finite"),
    ],
)
def test_bad_coordinates_are_refused_before_any_burst(coordinates, initial, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sn.solve(MODEL, initial=initial, representation=sn.Walkers(coordinates=coordinates))


def test_a_checkpoint_tells_one_function_from_another(tmp_path):
    def begin(coordinates):
        options = {"representation": sn.Walkers(coordinates=coordinates), "seed": 0}
        with open_task(MODEL, label="", identity={}, checkpoint=tmp_path / "c", **options) as task:
            task.checkpoint.save(1)

    begin(lambda x: x[:, 0])
    begin(lambda x: x[:, 0])
    with pytest.raises(ValueError, match="coordinates"):
        begin(lambda x: x[:, 1])


@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize("reseeds", [False, True])
def test_noise_that_repeats_is_noticed_among_constant_variables(spread, reseeds):
    def step(x, horizon, rng):
        x[:, -3:] += (np.random.default_rng(0) if reseeds else rng).normal(size=(len(x), 3))
        return x

    model, runner = dynamics_of(sn.Simulator(step, dim=500)), Runner(0, None, lambda *_: None)
    points = np.zeros((1000, 500))
    points[:, -3:] = spread * np.random.default_rng(1).normal(size=(1000, 3))
    points = run_lifted(runner, model, Burst(points, 1.0, 1, np.empty(0)), 1000).particles
    if reseeds:
        with pytest.raises(ValueError, match="same noise"):
            run_lifted(runner, model, Burst(points, 1.0, 2, np.empty(0)), 1000)
    else:
        run_lifted(runner, model, Burst(points, 1.0, 2, np.empty(0)), 1000)
        assert runner.noise_watch.done
