"""Newton's answers against exact ones."""

import numpy as np
import pytest
from scipy import stats

import stationary as sn
import zoo
from stationary._reference import catalogue
from stationary._solvers.labels import labels_of


@pytest.mark.parametrize(
    ("name", "options", "distance", "bursts"),
    [
        ("chemotaxis", {}, 0.012, 12),
        ("chemotaxis", {"representation": sn.Quantiles()}, 0.012, 12),
        ("bimodal", {}, 0.006, 10),
        ("desai_zwanzig", {"initial": stats.norm(0.9, 0.3), "horizon": 0.5}, 0.01, 25),
        ("half_moon", {"n_particles": 40_000}, 0.02, 12),
        ("half_moon", {"n_particles": 40_000, "representation": sn.PolarCDF()}, 0.02, 12),
        ("traders", {}, 0.005, 40),
    ],
)
def test_built_in_models(name, options, distance, bursts):
    case = zoo.built_in(name, **options)
    result = case.solve(seed=1)
    assert result.converged
    assert case.distance(result.distribution) <= distance
    assert result.settings["representation"] != "Walkers"
    assert result.history[-1].bursts < bursts
    assert result.cost.bursts <= bursts + zoo.bursts_of_the_check(case.model)


def test_an_unstable_state_is_found():
    result = sn.solve(sn.models.desai_zwanzig(), initial=stats.norm(0.1, 0.5), seed=1)
    assert result.converged
    assert abs(result.distribution.mean()) < 0.01


def test_shared_state_is_solved_for():
    result = sn.solve(sn.models.traders(), seed=2)
    assert (np.abs(result.shared - [20.9502, 20.1420]) < 4 * result.shared_error).all()
    assert result.shared_error.max() < 0.05


def test_a_rare_event_takes_a_short_time():
    result = sn.solve(sn.models.double_well(), seed=1)
    assert result.expect(lambda x: x < 0).value == pytest.approx(0.87628, abs=0.02)
    assert result.cost.simulated_time < 4  # of which the check takes half
    assert "horizon" in labels_of(result).chosen


def test_a_horizon_that_is_given_is_kept():
    result = sn.solve(sn.models.double_well(), horizon=0.1, seed=1)
    assert result.settings["horizon"] == 0.1


def test_a_rare_event_in_the_plane():
    drift = ["-4 * x * (x**2 - 1) - 0.1", "-4 * y"]
    model = sn.SDE(drift, [3**-0.5] * 2, variables=("x", "y"), bounds=(-2, 2), dt=2e-3)
    left = sn.solve(model, seed=1).expect(lambda x: x[:, 0] < 0)
    x = np.linspace(-2, 2, 4000)
    density = np.exp(-6 * ((x**2 - 1) ** 2 + 0.1 * x))
    assert abs(left.value - density[x < 0].sum() / density.sum()) < 3 * left.error < 0.05


def test_a_neutral_mode_does_not_drift():
    model = sn.models.kuramoto()
    start = np.random.default_rng(0).vonmises(1.0, 1.0, 10_000)
    result = sn.solve(model, initial=start, n_particles=30_000, seed=1)
    order = result.expect(np.cos).value + 1j * result.expect(np.sin).value
    assert abs(order) == pytest.approx(0.8315, abs=0.005)
    assert np.angle(order) == pytest.approx(1.0, abs=0.1)
    assert catalogue.distance("kuramoto", model.params, result.distribution) < 0.02


@pytest.mark.filterwarnings("ignore:The time step")
@pytest.mark.parametrize(
    "make",
    [
        zoo.logistic_tails, zoo.student, zoo.square_root, zoo.queue, zoo.allele_frequency,
        zoo.harvested_population, zoo.washboard, zoo.herd,
    ],
)  # fmt: skip
def test_a_model_alone_is_enough(make):
    case = make()
    result = case.solve(seed=1, n_particles=30_000)
    assert result.converged
    assert case.distance(result.distribution) < 0.015 * case.std
    assert "horizon" in labels_of(result).chosen


@pytest.mark.parametrize("make", [zoo.vortex, zoo.needle, zoo.oscillator, zoo.chain])
def test_more_dimensions(make):
    case = make()
    result = case.solve(seed=1)
    assert result.converged
    assert case.mismatch(result.distribution) < 0.05


def test_a_grid_refuses_four_dimensions_at_once():
    model = sn.Simulator(lambda x, horizon, rng: pytest.fail("a burst was run"), dim=4)
    with pytest.raises(ValueError, match="Walkers"):
        sn.solve(model, representation=sn.CDFGrid())


@pytest.mark.parametrize(("shift", "scale", "rate"), [(0, 1e-12, 1), (1e22, 1e15, 1e-6)])
def test_units_change_nothing(shift, scale, rate):
    def standardised(shift, scale, rate):
        case = zoo.ornstein_uhlenbeck(shift, scale, rate)
        result = case.solve(
            initial=stats.norm(shift + scale, 2 * scale), n_particles=10_000, seed=1
        )
        quantiles = result.distribution.quantile([0.01, 0.5, 0.9])
        return [*(quantiles - shift) / scale, result.error / scale, result.cost.bursts]

    assert standardised(shift, scale, rate) == pytest.approx(standardised(0, 1, 1), abs=1e-4)


@pytest.mark.parametrize("switch", ["common_noise", "precondition", "structured_noise"])
def test_each_improvement_can_be_turned_off(switch):
    case = zoo.built_in("desai_zwanzig")
    result = case.solve(method=sn.Newton(**{switch: False}), n_particles=20_000, seed=1)
    assert result.converged
    assert case.distance(result.distribution) < 4 * result.error < 0.06


def test_an_earlier_result_is_a_start():
    case = zoo.built_in("bimodal", n_particles=10_000)
    again = case.solve(initial=case.solve(seed=1), seed=2)
    assert case.distance(again.distribution) < 0.02
    assert again.history[-1].bursts < 5
