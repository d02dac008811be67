import pytest

import stationary as sn
from stationary import _reference

MODEL = sn.models.bimodal()._with_time_step(0.005)


def solve(**options):
    method = sn.Newton(step_in_mass=False, iterations=6, **options.pop("switches", {}))
    result = sn.solve(MODEL, method=method, n_particles=10_000, seed=0, **options)
    return result, _reference.distance("bimodal", MODEL.params, result.distribution)


def test_it_arrives_with_common_noise_and_a_cubic_lift():
    result, distance = solve()
    assert result.converged
    assert distance < min(0.015, 2 * result.error)


@pytest.mark.parametrize("common", [False, True])
def test_the_error_counts_the_mass_that_a_linear_lift_puts_near_the_walls(common):
    printed = sn.Quantiles(knots=100, spacing="uniform", spline="linear")
    switches = {"common_noise": common, "structured_noise": common}
    with pytest.warns(sn.ConvergenceWarning, match="step_in_mass"):
        result, distance = solve(representation=printed, switches=switches)
    assert result.error == pytest.approx(distance, rel=0.2)
    assert distance < 0.25
