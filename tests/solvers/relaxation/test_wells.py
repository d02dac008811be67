"""Wells that exchange particles slowly, or not at all."""

import numpy as np
import pytest
from scipy import stats

import stationary as sn
from stationary._base.domain import Domain
from stationary._solvers.relaxation.exchange import extrapolated
from stationary._solvers.relaxation.wells import find_cuts

pytestmark = pytest.mark.filterwarnings("ignore::stationary.ConvergenceWarning")
ADAM = sn.Adam(epochs=60, decay_every=20)
methods = pytest.mark.parametrize(
    "method", ["simulate", ADAM, "euler-ot"], ids=lambda m: str(m)[:4]
)


def hopping(rate, *, shuffled=False):
    """y hops between -1 and 1, where 3/4 of the mass ends. It relaxes by `rate` in a burst."""

    def step(x, horizon, rng):
        side = np.sign(x[:, 1])
        side[rng.random(len(x)) < rate * np.where(side > 0, 0.25, 0.75)] *= -1
        x = 0.3 * x + rng.standard_normal(x.shape)
        x[:, 1] = side + 0.15 * rng.standard_normal(len(x))
        return rng.permutation(x) if shuffled else x

    return sn.Simulator(step, dim=3, independent=not shuffled)


def solve(model, method, upper=500, **options):
    start = np.random.default_rng(0).standard_normal((1000, 3))
    start[:, 1] = 0.15 * start[:, 1] + np.where(np.arange(1000) < upper, 1, -1)
    usual = {"initial": start, "horizon": 1.0, "n_particles": 1000, "seed": 0}
    result = sn.solve(model, method=method, **{**usual, **options})
    return result, result.expect(lambda x: x[:, 1] > 0)


def test_adam_with_inertia_in_a_plane():
    drift = ["u", "v", "x - x**3 + 0.03 - u", "-y - v"]
    model = sn.SDE(drift, [0, 0, 0.1**0.5, 0.1**0.5], variables=("x", "y", "u", "v"), dt=0.04)
    result = sn.solve(model, method=ADAM, n_particles=3000, seed=0)
    share = result.expect(lambda x: x[:, 0] > 0)
    assert result.status == "unresolved"
    assert "differ in x may" in result.message
    assert "Walkers()" in result.message
    assert abs(share.value - 0.758) < 2 * share.error


@pytest.mark.parametrize("method", ["simulate", "euler-ot"])
def test_a_run_goes_on_until_the_wells_balance(method):
    result, share = solve(hopping(0.02, shuffled=True), method)
    assert result.converged
    assert abs(share.value - 0.75) < 3 * share.error < 0.15


@methods
@pytest.mark.parametrize("rate", [0, 1e-4])
def test_shuffled_wells_that_hardly_exchange(method, rate):
    result, share = solve(hopping(rate, shuffled=True), method)
    assert result.status == "disconnected"
    assert "differ in y," in result.message
    assert abs(share.value - 0.75) < share.error


def test_ordered_wells_that_do_not_exchange_are_named():
    result = solve(hopping(0), "simulate")[0]
    assert result.status == "disconnected"
    assert "differ in y," in result.message


def test_the_first_particles_in_another_well():
    assert not solve(hopping(1e-5), "simulate", upper=2)[0].converged


@pytest.mark.parametrize("options", [{}, {"tol": 0.2}])
def test_wells_that_mix_quickly_cost_little(options):
    result, share = solve(hopping(0.3), "simulate", **options)
    assert result.converged
    assert result.cost.bursts < 80
    assert abs(share.value - 0.75) < 3 * share.error < 0.1


def test_measured_wells_are_kept_in_a_checkpoint(tmp_path):
    model = hopping(0.005, shuffled=True)
    first, second = (solve(model, ADAM, checkpoint=tmp_path / "run.npz") for _ in range(2))
    assert "differ in y" in first[0].message == second[0].message
    assert first[1] == second[1]
    assert first[0].cost.bursts == second[0].cost.bursts


def test_the_steady_share_is_extrapolated():
    decay = np.exp(-np.arange(129) / 300)
    path = list(zip(0.2 + 0.1 * decay, 0.2 + 0.3 * decay, strict=True))
    found = extrapolated("x", np.arange(10**4) < 3000, path)
    assert (found.measured, found.closed) == (True, False)
    assert (found.steady, found.lifetime) == pytest.approx((0.2, 300))


def cuts_of(points, bounds=None, boundary="reflect"):
    unrelated = np.array([points, np.random.default_rng(1).permutation(points)])
    return find_cuts(points, unrelated, Domain.parse(points.shape[1], bounds, boundary))


def divides(cut, points, group):
    agreement = np.mean(cut(points) == group)
    return min(agreement, 1 - agreement) <= 0.02 * group.mean()


@pytest.mark.parametrize("members", [1, 40, 850, 2000])
@pytest.mark.parametrize("dim", [2, 20])
def test_a_well_is_found_in_any_direction_and_units(members, dim):
    rng, group = np.random.default_rng(dim), np.arange(4000) < members
    points = rng.standard_normal((4000, dim))
    points[:, 0] = 0.06 * points[:, 0] + group
    points = points @ np.linalg.qr(rng.standard_normal((dim, dim)))[0] * np.logspace(-6, 6, dim)
    assert divides(cuts_of(points)[0], points, group)


def test_a_well_inside_another():
    rng, group = np.random.default_rng(0), np.arange(4000) < 1000
    points = rng.standard_normal((4000, 5))
    radius = np.where(group, 1, 2) + 0.1 * rng.standard_normal(4000)
    points[:, :2] *= (radius / np.hypot(*points[:, :2].T))[:, None]
    assert any(divides(cut, points, group) for cut in cuts_of(points))


def test_three_wells_in_a_row():
    well = np.arange(3000) % 3
    points = (well + np.random.default_rng(0).normal(0, 0.1, 3000))[:, None]
    cuts = cuts_of(points)
    assert all(any(divides(cut, points, well == end) for cut in cuts) for end in (0, 2))


def test_a_circle_has_no_valley_at_its_seam():
    angles = np.random.default_rng(0).normal(0, 0.3, (4000, 1))
    assert not cuts_of(angles % 7, (0, 7), "periodic")
    group = np.arange(4000) < 1000
    points = (angles + 3 * group[:, None]) % 7
    assert divides(cuts_of(points, (0, 7), "periodic")[0], points, group)


@pytest.mark.parametrize("law", [stats.norm(), stats.uniform(), stats.gamma(2), stats.poisson(6)])
@pytest.mark.parametrize("dim", [1, 6])
def test_one_well_has_no_cut(law, dim):
    assert not cuts_of(law.rvs((4000, dim), random_state=0).astype(float))


def test_constants_and_conserved_totals():
    x = np.random.default_rng(0).standard_normal(1000)
    assert not cuts_of(np.column_stack([x, 0.1 - x, 0 * x + 0.1]))
    assert not cuts_of(np.full((100, 2), 0.1))
