import functools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import stationary as sn

POINTS = np.random.default_rng(0).uniform(-2, 2, (50, 2))
MATRIX = np.array([[-1, 2], [0.5, -3]])


def drift_of(model, points=POINTS):
    return (model.advance(points, 1e-4) - points) / 1e-4


def in_place(x, y):
    force = -x
    alias = force
    force += y
    x *= 2
    return alias + x


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: x - x**3 - 2 * (x - np.mean(x)) + y.mean() + x.std() + np.var(y, axis=0),
        lambda x, y: np.where((x > 0) & ~(y < -1), abs(x), pow(y, 2)) + x.clip(-1, None),
        lambda x, y: np.clip(x, a_min=-1, a_max=y) + np.select([x < -1, x < 1], [y, 2], 3),
        lambda x, y: special.erf(x) + special.ndtr(y) * special.expit(x),
        lambda x, y: np.hypot(x, y) * np.arctan2(y, x),
        lambda x, y: np.float32(2) * x + np.int64(3) ** y + (x > 0).astype(float),
        lambda x, y: (x > 0) + (y > 0) + 0.5 * (x < y),
        lambda x, y: np.ones_like(x) + np.zeros(x.shape) + np.full_like(y, 2.5),
        lambda x, y: np.polyval(np.array([1, 0, -2]), x) + np.polynomial.Polynomial([1, 2, 3])(y),
        lambda x, y: np.linalg.norm([x, y], axis=0) + sum(np.sin(k * x) for k in range(3)),
        lambda x, y: np.exp(-(np.asarray(x) ** 2)) + np.atleast_1d(y).copy(),
        in_place,
    ],
)
def test_what_scientists_write(function):
    model = sn.SDE([function, 0], 0, variables=("x", "y"))
    assert_allclose(drift_of(model)[:, 0], function(*POINTS.T.copy()), atol=1e-10)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: (-x + 2 * y, 0.5 * x - 3 * y),
        lambda y, x, A: A @ np.array([x, y]),
        lambda x, y, A: np.dot(A, np.stack([x, y])),
        lambda x, y, A: x * A[:, 0] + A[:, 1] * y,
        lambda **all_of: np.column_stack(
            [all_of["A"][i] @ [all_of["x"], all_of["y"]] for i in (0, 1)]
        ),
        functools.partial(lambda x, y, /, B, c=1: c * B @ [x, y], B=MATRIX),
    ],
)
def test_one_function_for_all_variables(function):
    model = sn.SDE(function, 0, variables=("x", "y"), params={"A": MATRIX})
    assert_allclose(drift_of(model), POINTS @ MATRIX.T, atol=1e-10)


def test_a_ufunc_is_a_function_too():
    assert_allclose(drift_of(sn.SDE(np.sin, 0), POINTS[:, 0]), np.sin(POINTS[:, 0]), atol=1e-10)


def test_functions_may_treat_parameters_as_plain_numbers():
    def drift(x, a, terms):
        return sum(math.sqrt(a) * x**k if a > 1 else a for k in range(terms))

    model, x = sn.SDE(drift, 0, params={"a": 4.0, "terms": 2}), POINTS[:, 0]
    for changes in ({}, {"a": 0.5}, {"terms": 3}):
        changed = model.with_params(**changes)
        assert_allclose(drift_of(changed, x), drift(x, **changed.params), atol=1e-10)


@pytest.mark.parametrize(
    ("function", "hint"),
    [
        (lambda x: x if x > 0 else -x, "np.where"),
        (lambda x: max(x, 0), "np.maximum"),
        (lambda x: math.exp(x), "np.exp"),
        (lambda x: x[0], "indexes"),
        (lambda x: x - np.median(x), "median"),
        (lambda x: x - np.max(x, 0), "max"),
        (lambda x: x - x.sum(), "sum"),
        (lambda x: np.subtract.outer(x, x), "outer"),
        (lambda x: special.j0(x), "j0"),
        (lambda x: stats.norm.cdf(x), ""),
        (lambda x: 1j * x, "complex"),
        (lambda x: x / x.shape[0], "real arrays"),
        (lambda x: np.asarray(x).mean() - x, "other values"),
        (lambda x: x + np.random.default_rng().normal(), "from call to call"),
    ],
)
def test_what_cannot_be_traced_points_to_simulator(function, hint):
    with pytest.raises(
        TypeError, match=f"drift cannot be turned into a formula.*{hint}.*Simulator"
    ):
        sn.SDE(function, 1)


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        (lambda x: np.sin(x) ** 2 + np.cos(x) ** 2 - 1, None),
        (lambda x: 0.3 * (1e13 - x), (1e13 - 1, 1e13 + 1)),
        (lambda x: np.log(x - 100), None),
        (lambda x: special.ndtr(x) / special.ndtr(x + 0.1), (-30, 1)),
        (lambda x: 1 - np.tanh(x) ** 2, (5, 1000)),
    ],
)
def test_rounding_is_not_taken_for_a_faulty_trace(function, bounds):
    assert sn.SDE(function, 1, bounds=bounds)._traits.independent


def test_an_unknown_argument_is_named():
    with pytest.raises(ValueError, match=r"noise takes the argument 'sgma'.*did you mean 'sigma'"):
        sn.SDE("-x", lambda sgma: sgma, params={"sigma": 1})


def test_an_error_of_the_function_itself_arrives_unchanged():
    error = KeyError("mine")

    def drift(x):
        raise error

    with pytest.raises(KeyError) as caught:
        sn.SDE(drift, 1)
    assert caught.value is error
    assert error.__context__ is None
