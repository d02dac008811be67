"""The state of the survivors, judged against exact ones."""

import numpy as np
import pytest

import escapes
import stationary as sn

QUICK = {"n_particles": 2048, "seed": 0}


def assert_near(estimate, truth, within):
    assert abs(estimate.value - truth) < 4 * estimate.error < within * abs(truth)


def epidemic_survivors(size, contact):
    """The rate and the mean number of the ill, from the generator."""
    ill = np.arange(1.0, size + 1)
    births = contact * ill * (size - ill) / size
    generator = np.diag(births[:-1], 1) + np.diag(ill[1:], -1) - np.diag(births + ill)
    rates, vectors = np.linalg.eig(generator.T)
    law = vectors[:, rates.real.argmax()].real
    return -rates.real.max(), law @ ill / law.sum()


def test_brownian_motion_between_two_walls(tmp_path):
    result = escapes.brownian(dt=0.01).solve(**QUICK)
    assert result.converged
    assert_near(result.escape_rate, np.pi**2 / 8, 0.14)
    assert_near(result.expect("x**2"), 1 - 8 / np.pi**2, 0.06)
    sn.save(result, tmp_path / "survivors.npz")
    assert sn.load(tmp_path / "survivors.npz").escape_rate == result.escape_rate
    assert "escape rate" in str(result)
    with pytest.raises(ValueError, match="escape_rate"):
        sn.spectrum(escapes.brownian().model, result)


def test_the_rate_of_extinction_along_a_branch(tmp_path):
    model = escapes.sis(8).model
    with pytest.warns(sn.ConvergenceWarning, match="budget"):
        branch = sn.continuation(model, "b", (1.5, 2.0), inside="I > 0", max_bursts=900, **QUICK)
    sn.save(branch, tmp_path / "branch.npz")
    assert len(branch.values) >= 2
    for contact, result in zip(
        branch.values, sn.load(tmp_path / "branch.npz").results, strict=True
    ):
        rate, ill = epidemic_survivors(8, contact)
        assert_near(result.escape_rate, rate, 0.2)
        assert_near(result.expect("I"), ill, 0.1)
    assert sn.plot(branch, observable="escape_rate").axes[0].get_yscale() == "log"


def test_a_condition_that_nothing_breaks_gives_a_rate_of_zero():
    model = sn.SDE("-x", 1, bounds=(-2, 2), dt=0.02)
    result = sn.solve(model, inside="x < 3", n_particles=512, seed=0)
    assert result.converged
    assert result.escape_rate.value == 0
    assert sn.solve(model, n_particles=2000, seed=0).escape_rate is None


@pytest.mark.parametrize("independent", [False, True])
def test_a_black_box_may_drop_its_dead(independent):
    """A random walk on 1, ..., 9 whose survivors have the law sin(πx/10)."""

    def step(x, horizon, rng):
        for _ in range(round(horizon)):
            x = x + rng.integers(-1, 2, len(x))
            x = x[(x > 0) & (x < 10)]
        return x

    model = sn.Simulator(step, dt=1, bounds=(0, 10), independent=independent)
    result = sn.solve(model, initial=[4, 5, 6], n_particles=10_000, seed=0)
    law = np.sin(np.pi * np.arange(10) / 10)
    assert result.converged
    assert_near(result.expect("(x - 5)**2"), law @ (np.arange(10) - 5) ** 2 / law.sum(), 0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"inside": "x > 1", "initial": [0.0, 0.5]}, "wholly outside"),
        ({"inside": "x > 50"}, "Give a point"),
        ({"inside": "x"}, "no truth value"),
        ({"inside": "x < 1", "method": "adam"}, "default method"),
        ({"inside": "x < 1", "representation": sn.CDFGrid()}, "walkers"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        sn.solve(sn.SDE("-x", 1), **options)
