"""A continuation on a grid is checked, and begins again with walkers if it fails."""

import numpy as np
import pytest
from scipy import stats

import stationary as sn
import zoo


def _resetting(x, horizon, rng, *, share):
    """In each step a particle goes to zero with the chance `share`, or else is drawn anew."""
    return rng.standard_normal(len(x)) * (rng.random(len(x)) >= share)


def follow(span, **options):
    model = sn.Simulator(_resetting, params={"share": 0.0}, independent=True, dt=1.0)
    settings = {"initial": stats.norm(), "n_particles": 1000, "horizon": 1.0, "seed": 0}
    return sn.continuation(model, "share", span, **settings, **options)


def assert_right(branch):
    assert branch.settings["representation"] == "Walkers"
    for share, result in zip(branch.values, branch.results, strict=True):
        found = result.expect(lambda x: x == 0)
        assert abs(found.value - share) <= 4 * found.error < 0.05


def test_walkers_take_over_if_the_first_point_fails(tmp_path):
    branch, again = (follow((0.1, 0.2), checkpoint=tmp_path / "state.npz") for _ in range(2))
    assert (branch.status, "Walkers took over" in branch.message) == ("left-span", True)
    assert_right(branch)
    assert (again.message, again.cost.bursts) == (branch.message, branch.cost.bursts)


def test_walkers_take_over_if_the_last_point_fails_and_a_checkpoint_goes_on(tmp_path):
    def part(budget, **options):
        with pytest.warns(sn.ConvergenceWarning, match="took over.*point mass.* at share = 0.05"):
            return follow((0, 0.05), max_bursts=budget, **options)

    assert_right(straight := part(1000))
    for budget in (straight.results[0].cost.bursts - 1, 1000):
        resumed = part(budget, checkpoint=tmp_path / "state.npz")
    assert resumed.results[-1].distribution.mean() == straight.results[-1].distribution.mean()


@pytest.mark.parametrize("span", [(0, 0.05), (0.05, 0)])
def test_a_grid_that_the_user_chose_says_what_failed(span, tmp_path):
    options = {"representation": sn.CDFGrid(), "checkpoint": tmp_path / "state.npz"}
    for _ in range(2):
        with pytest.warns(sn.ConvergenceWarning, match=r"share = 0.05 .*point mass.*Walkers\(\)"):
            branch = follow(span, **options)
        assert (branch.status, branch.complete, branch.values[-1]) == ("unresolved", False, span[1])
        assert not any(result.converged for result in branch.results)
    sn.save(branch, tmp_path / "branch.npz")
    assert sn.load(tmp_path / "branch.npz").status == "unresolved"


def test_interacting_particles_keep_the_grid_and_get_their_point_mass_at_every_point():
    settings = {"horizon": 2, "n_particles": 3000, "seed": 0}
    branch = sn.continuation(zoo.restarts(), "share", (0, 0.02), **settings)
    assert (branch.status, branch.settings["representation"]) == ("left-span", "CDFGrid")
    assert "own particles, since x has a point mass" in branch.message
    for share, result in zip(branch.values, branch.results, strict=True):
        fresh, mean = result.expect("x == 0"), result.expect("x")
        assert abs(fresh.value - share) <= 4 * fresh.error + 1e-3 < 0.05
        assert abs(mean.value - zoo.restarts_mean(share)) < 5 * mean.error


def _with_a_constant(x, horizon, rng, *, shift):
    return np.column_stack([shift + zoo.relax(x[:, 0] - shift, horizon, rng), x[:, 1]])


def test_a_constant_variable_goes_to_walkers():
    options = {"params": {"shift": 0.0}, "variables": ("x", "y"), "independent": True}
    model = sn.Simulator(_with_a_constant, **options)
    start = np.column_stack([np.linspace(-2, 2, 200), np.ones(200)])
    settings = {"initial": start, "n_particles": 500, "seed": 0, "max_bursts": 500}
    with pytest.warns(sn.ConvergenceWarning, match="budget-spent.*the same in all particles"):
        branch = sn.continuation(model, "shift", (0, 1), **settings)
    assert branch.results[0].distribution.mean() == pytest.approx([1, 1], abs=0.1)
    boxed = sn.Simulator(_with_a_constant, bounds=[(-20, 20), (0, 2)], **options)
    found = sn.spectrum(boxed, branch.results[0], k=1)  # in other bounds, it is only a sample
    assert abs(found.eigenvalues[0] + 1) < 3 * found.errors[0] < 0.4
