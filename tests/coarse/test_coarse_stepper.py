"""The lift, burst and restrict map, as users and other solvers see it."""

import numpy as np
import pytest
from scipy import stats

import stationary as sn
import zoo
from stationary._core import propagate

MODEL = zoo.ornstein_uhlenbeck(shift=0.0).model
QUANTILES = sn.Quantiles()
START = QUANTILES.restrict(stats.norm(2, 0.5).ppf((np.arange(100_000) + 0.5) / 100_000))


def stepper(**options):
    return sn.coarse_stepper(MODEL, QUANTILES, horizon=0.1, n_particles=20_000, seed=0, **options)


def test_one_step_is_the_exact_flow():
    decay = np.exp(-0.1)
    exact = 2 * decay + (START - 2) / 0.5 * np.sqrt(1 - 0.75 * decay**2)
    assert stepper()(START)[6:-6] == pytest.approx(exact[6:-6], abs=0.015)


def test_common_noise_makes_it_a_function():
    common, fresh = stepper(), stepper(common_noise=False)
    assert np.array_equal(common(START), common(START))
    assert not np.array_equal(fresh(START), fresh(START))


def test_structured_noise_is_quieter():
    def spread(structured):
        step = stepper(common_noise=False, structured_noise=structured)
        return np.std([step(START)[20:28] for _ in range(8)], axis=0).mean()

    assert spread(True) < spread(False) / 2


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="horizon is required"):
        sn.coarse_stepper(MODEL, QUANTILES)
    with pytest.raises(ValueError, match="state must have shape"):
        stepper()(START[1:])
    with pytest.raises(ValueError, match="Quantiles describes one variable"):
        sn.coarse_stepper(sn.models.half_moon(), QUANTILES)


@pytest.mark.parametrize("name", ["desai_zwanzig", "half_moon"])
def test_a_whole_solve_is_the_same_on_any_number_of_threads(name):
    def masses(threads):
        before = propagate.thread_count()
        propagate.set_thread_count(threads)
        try:
            return (
                zoo.built_in(name)
                .solve(horizon=0.1, n_particles=20_000, seed=0)
                .distribution.masses
            )
        finally:
            propagate.set_thread_count(before)

    assert np.array_equal(masses(1), masses(3))
