import numpy as np
import pytest

from stationary._formula.condition import Condition

POINTS = np.random.default_rng(0).normal(size=(300, 3)).round(1)
X, Y, Z = POINTS.T


def condition(text):
    return Condition(text, ("x", "y", "z"), {"a": 0.5, "label": "text"}, "target")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x > 0.9 and z < a", (X > 0.9) & (Z < -0.2)),
        ("y == 0", Y == 0),
        ("not -1 < x <= 1 or y != z", ~((X > -1) & (X <= 1)) | (Y != Z)),
        ("(abs(x) >= 1) | (z > 2 * a)", (abs(X) >= 1) | (Z > -0.4)),
    ],
)
def test_holds_at_the_given_parameters(text, expected):
    made = condition(text)
    assert np.array_equal(made.holds(POINTS, {"a": -0.2}), expected)
    assert np.array_equal(made.negated().holds(POINTS, {"a": -0.2}), ~expected)
    assert made.negated() == condition(made.negated().text) != made


def test_no_points():
    assert condition("x > 0").holds(np.empty((0, 3)), {}).shape == (0,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x - 1", "no truth value"),
        ("(x > 0) + (y > 0)", "no truth value"),
        ("a > 0", "must name a variable"),
        ("x > mean(x)", "one particle alone"),
        ("w > 0", "unknown name 'w'"),
        ("x > label", "must be a number"),
        ("x = 1", "target 'x = 1'"),
        (3, "must be a formula"),
    ],
)
def test_refusals(text, message):
    with pytest.raises((ValueError, TypeError), match=message):
        condition(text)
