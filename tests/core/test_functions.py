"""The vectorised functions against the C library. docs/sde.md states these bounds."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kernel import values_of

pytestmark = pytest.mark.usefixtures("simd")

RNG = np.random.default_rng(0)
SPECIAL = [0.0, -0.0, 5e-324, 2.2e-308, 1, 709.78, 709.79, 745.1, 745.2, 1.797e308, np.inf, np.nan]
MAGNITUDES = np.r_[
    RNG.integers(0, 0x7FF << 52, 8000).view(float),  # every exponent
    RNG.uniform(0, 1, 8000),
    RNG.uniform(0, 25, 8000),
    RNG.uniform(0, 750, 4000),
    RNG.uniform(0, 2e6, 4000),
    1 + RNG.normal(0, 1e-6, 500),
    np.arange(1, 636_000, 331) * (np.pi / 2),
    SPECIAL,
]
X = np.r_[MAGNITUDES, -MAGNITUDES]


def c_library(name, *columns):
    """Python's math raises where C gives NaN or infinity, and NumPy knows which."""

    def one(*row):
        try:
            return getattr(math, name)(*row)
        except (ValueError, OverflowError):
            return getattr(np, {"pow": "power"}.get(name, name))(*row)

    with np.errstate(all="ignore"):
        return np.array(list(map(one, *columns)))


def units_in_last_place(found, exact):
    finite = np.isfinite(exact)
    assert_array_equal(found[~finite], exact[~finite])
    return abs(found[finite] - exact[finite]) / np.spacing(abs(exact[finite]))


@pytest.mark.parametrize(
    ("name", "bound"),
    {
        "sqrt": 0,
        "log": 2,
        "exp": 3,
        "sin": 4,
        "cos": 4,
        "tanh": 5,
        "tan": 6,
        "cosh": 6,
        "erf": 8,
        "sinh": 8,
    }.items(),
)
def test_accuracy_over_the_whole_range(name, bound):
    assert units_in_last_place(values_of(f"{name}(x)", x=X), c_library(name, X)).max() <= bound


@pytest.mark.parametrize("name", ["tanh", "erf", "sin", "cos"])
def test_bounded_functions_never_pass_one(name):
    """Or sqrt(1 - tanh(x)**2) would be NaN."""
    peaks = (np.arange(-50, 50)[:, None] * np.pi / 2 + np.linspace(-3e-8, 3e-8, 99)).ravel()
    assert np.nanmax(abs(values_of(f"{name}(x)", x=np.r_[X, peaks]))) == 1


@pytest.mark.parametrize("name", ["tanh", "erf"])
def test_sigmoids_reach_one(name):
    assert_array_equal(values_of(f"{name}(x)", x=[-np.inf, -30, 30, np.inf]), [-1, -1, 1, 1])


def test_round_values_are_exact():
    assert values_of("cos(x) * exp(x) * sin(x + pi / 2) + log(1 + x) + tanh(x)", x=[0]) == 1


def test_accuracy_of_the_inverse_square_root():
    x = X[X != 0]
    exact = 1 / c_library("sqrt", x)
    assert units_in_last_place(values_of("1 / sqrt(x)", x=x), exact).max() <= 2
    assert values_of("1 / sqrt(x)", x=[0.0]) == np.inf


def test_powers_lose_accuracy_only_with_the_logarithm_of_the_result():
    special = [0, 1, -1, 2, -3, 0.5, np.inf, -np.inf, np.nan]
    x = np.r_[X[::8], np.repeat(special, len(special))]
    y = np.r_[RNG.normal(0, 2, len(X[::8])), np.tile(special, len(special))]
    exact = c_library("pow", x, y)
    errors = units_in_last_place(values_of("x**y", x=x, y=y), exact)
    size = abs(np.log(np.maximum(abs(exact[np.isfinite(exact)]), 5e-324)))
    assert (errors <= 4 + 3 * size).all()


@pytest.mark.parametrize("name", ["floor", "ceil", "trunc", "rint", "sign", "abs"])
def test_exact_functions(name):
    x = np.r_[X, np.arange(-9, 9) / 2, 2.0**52 - 0.5, -(2.0**52) + 0.5]
    assert_array_equal(values_of(f"{name}(x)", x=x), getattr(np, name)(x))


@pytest.mark.parametrize("name", ["minimum", "maximum"])
def test_extremes_do_not_hide_nan(name):
    x, y = [np.nan, 1, 2], [1, np.nan, 3]
    assert_array_equal(values_of(f"{name}(x, y)", x=x, y=y), getattr(np, name)(x, y))
