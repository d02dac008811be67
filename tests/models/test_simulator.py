import functools

import numpy as np
import pytest

import stationary as sn
from stationary._models.base import Burst


def diffuse(x, horizon, rng, *, scale=1.0):
    x += scale * np.sqrt(horizon) * rng.standard_normal(x.shape)
    return x


@pytest.mark.parametrize("x", [[1, 2, 3], np.arange(6)[::2], np.ones(3, np.float32), np.ones(3)])
def test_any_input_arrives_as_float64_and_is_left_alone(x):
    before = np.array(x)
    end = sn.Simulator(diffuse).advance(x, 1.0, seed=0)
    assert end.dtype == np.float64
    assert (end != before).all()
    np.testing.assert_array_equal(x, before)


def test_parameters_and_seed_decide_the_result():
    model = sn.Simulator(diffuse, dim=2, params={"scale": 1.0})
    x = np.zeros((5, 2))
    end = model.advance(x, 1.0, seed=0)
    np.testing.assert_array_equal(model.with_params(scale=2).advance(x, 1.0, seed=0), 2 * end)
    assert (model.advance(x, 1.0, seed=1) != end).all()


def test_order_and_count_may_change():
    model = sn.Simulator(lambda x, horizon, rng: x[:0:-1])
    np.testing.assert_array_equal(model.advance([1, 2, 3], 1.0), [3, 2])


def test_only_periodic_axes_are_wrapped():
    model = sn.Simulator(
        lambda x, h, rng: x + h, dim=2, bounds=(0, 1), boundary=["periodic", "reflect"]
    )
    np.testing.assert_array_equal(model.advance([[0.5, 0.5]], 0.75), [[0.25, 1.25]])


def test_each_share_has_its_own_stream():
    model = sn.Simulator(diffuse, independent=True)
    a, b = (model._burst(Burst(np.zeros((4, 1)), 1.0, 7, offset=k)).particles for k in (0, 1024))
    assert (a != b).all()


@pytest.mark.parametrize("shared", [2.0, [1.0, 2.0], np.eye(2)])
def test_shared_state_keeps_its_shape_and_is_never_overwritten(shared):
    def step(x, state, horizon, rng):
        assert np.shape(state) == np.shape(shared)
        state += 1
        return x, state

    model = sn.Simulator(step, shared=shared, independent=True)
    burst = Burst(np.zeros((3, 1)), 1.0, 0, np.ravel(shared).copy())
    np.testing.assert_array_equal(model._burst(burst).shared, np.ravel(shared) + 1)
    np.testing.assert_array_equal(burst.shared, np.ravel(shared))
    assert not model._traits.splittable


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (None, "returned None"),
        ([1.0, np.nan], "1 NaN or infinite"),
        (np.zeros((3, 2)), r"shape \(n,\), not \(3, 2\)"),
        (1.0, r"shape \(n,\)"),
        ([], "empty"),
        ([1j], "real numbers"),
        ((np.zeros(3), 1.0), "shared="),
    ],
)
def test_a_bad_return_value_is_named(returned, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sn.Simulator(lambda x, horizon, rng: returned).advance([1, 2, 3], 1.0)


@pytest.mark.parametrize(
    ("returned", "cause"), [(np.zeros(2), "the pair"), (([1], [1, 2]), r"shape \(\), not \(2,\)")]
)
def test_bad_shared_state_is_named(returned, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sn.Simulator(lambda x, s, horizon, rng: returned, shared=1).advance([1, 2], 1.0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"params": {"rate": 1}}, r"step\(x, horizon, rng, rate=...\)"),
        ({"shared": 1.0}, r"step\(x, shared, horizon, rng\)"),
        ({"params": [1]}, "params"),
        ({"dim": 0}, "dim"),
        ({"independent": "yes"}, "independent"),
    ],
)
def test_bad_arguments_are_refused_at_once(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        sn.Simulator(diffuse, **options)


def test_a_users_exception_arrives_unchanged():
    error = ValueError("NaN of my own")

    def step(x, horizon, rng):
        raise error

    with pytest.raises(ValueError, match="my own") as caught:
        sn.Simulator(step).advance([1], 1.0)
    assert caught.value is error


def test_identity_follows_the_code():
    steps = [lambda x, h, rng: x + 1, lambda x, h, rng: x + 1, lambda x, h, rng: x + 2]
    first, same, other = (sn.Simulator(step)._identity() for step in steps)
    assert first == same != other
    assert (
        "diffuse" in sn.Simulator(functools.partial(diffuse, scale=2))._identity()["step"]["name"]
    )
