import numpy as np
import pytest
from scipy import stats

import stationary as sn
from stationary import _reference
from stationary._base.team import Team

METHODS = ["simulate", "adam", "euler-ot"]
QUICK = {"adam": sn.Adam(epochs=90, decay_every=30)}
NORMAL = stats.norm.ppf((np.arange(50_000) + 0.5) / 50_000)


def relax(x, horizon, rng, *, scale=1.0, centre=0.0):
    decay = np.exp(-horizon)
    noise = np.sqrt(1 - decay**2) * rng.standard_normal(x.shape)
    return centre + decay * (x - centre) + scale * noise


def solve(method, step=relax, **options):
    model = step if isinstance(step, sn.Simulator) else sn.Simulator(step)
    usual = {"initial": stats.norm(2, 0.5), "horizon": 0.5, "n_particles": 2000, "seed": 0}
    return sn.solve(model, method=QUICK.get(method, method), **{**usual, **options})


def distance(result):
    return sn.wasserstein(result.distribution.points, NORMAL)


@pytest.mark.parametrize("method", METHODS)
def test_errors_cover_the_truth(method):
    results = [solve(method, seed=seed) for seed in range(4)]
    assert all(result.converged and result.error < 0.15 for result in results)
    assert all(distance(result) < 2 * result.error for result in results)
    squares = [result.expect(lambda x: x**2) for result in results]
    assert all(abs(square.value - 1) < 3 * square.error < 0.5 for square in squares)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("scale", "centre"), [(1e-12, 0), (1e9, -1e12)])
def test_units_change_nothing(method, scale, centre):
    model = sn.Simulator(relax, params={"scale": scale, "centre": centre})
    moved = solve(method, model, initial=stats.norm(centre + 2 * scale, scale / 2))
    plain = solve(method)
    assert moved.cost.bursts == plain.cost.bursts
    assert moved.error / scale == pytest.approx(plain.error, rel=0.01)
    assert (moved.distribution.mean() - centre) / scale == pytest.approx(
        plain.distribution.mean(), abs=1e-3
    )


def test_adam_on_chemotaxis():
    model = sn.models.chemotaxis()._with_time_step(0.1)
    result = sn.solve(model, method="adam", n_particles=10_000, seed=0)
    true = _reference.distance("chemotaxis", model.params, result.distribution)
    assert result.converged
    assert true < min(0.12, 2.5 * result.error)
    assert len(result.history) == result.cost.bursts == 300


def test_adam_on_the_traders():
    result = sn.solve(sn.models.traders(), method="adam", n_particles=5000, seed=0)
    assert result.converged
    assert result.distribution.mean() == pytest.approx(0.0992, abs=0.01)
    assert abs(result.shared[0] - 20.9502) < 3 * result.shared_error[0] < 0.7


@pytest.mark.parametrize(("coupling", "most"), [("sliced", 0.06), ("assignment", 0.12)])
def test_adam_on_the_half_moon(coupling, most):
    model = sn.models.half_moon()._with_time_step(0.01)
    method = sn.Adam(coupling=coupling, batch_size=200, epochs=90, decay_every=45)
    result = sn.solve(model, method=method, horizon=0.5, n_particles=1000, seed=0)
    assert result.converged
    assert _reference.distance("half_moon", model.params, result.distribution) < most


def test_the_bias_of_small_batches_is_reported():
    method = sn.Adam(coupling="assignment", batch_size=20, epochs=40, decay_every=20)
    with pytest.warns(sn.ConvergenceWarning, match="raise batch_size"):
        result = solve(method, sn.Simulator(relax, dim=2, independent=True), initial=stats.norm())
    assert 0.1 < 1 - result.distribution.std().mean() < 2 * result.error


def test_many_variables_of_unlike_scales():
    scales = np.logspace(-4, 4, 5)
    model = sn.Simulator(relax, dim=5, params={"scale": scales})
    result = solve("adam", model, initial=[stats.norm(s, s / 2) for s in scales])
    assert result.converged
    np.testing.assert_allclose(result.distribution.std() / scales, 1, atol=0.07)
    np.testing.assert_allclose(result.distribution.mean() / scales, 0, atol=0.07)


@pytest.mark.filterwarnings("ignore::stationary.ConvergenceWarning")
def test_all_particles_go_into_every_burst_and_runs_are_averaged():
    sizes = []

    def step(x, horizon, rng):
        sizes.append(len(x))
        return relax(x, horizon, rng)

    def loss(runs):
        method = sn.Adam(epochs=30, decay_every=20, runs=runs, coupling="assignment", batch_size=50)
        model = sn.Simulator(step, dim=2, independent=True)
        result = solve(method, model, initial=stats.norm(), n_particles=400)
        assert len(result.history) == 30
        return result.history[-1].residual ** 2

    assert loss(4) < loss(1) / 2
    assert set(sizes) == {400}


def test_a_cluster_across_the_seam_of_a_circle():
    model = sn.models.kuramoto()._with_time_step(0.02)
    result = sn.solve(
        model, method=QUICK["adam"], initial=stats.norm(np.pi, 1), n_particles=2000, seed=0
    )
    order = np.abs(np.exp(1j * result.distribution.points).mean())
    assert result.converged
    assert order == pytest.approx(0.8315, abs=0.03)


def test_euler_steps_save_bursts():
    model = sn.Simulator(relax, independent=True)
    plain, stretched = (solve(m, model, horizon=0.03) for m in ("simulate", "euler-ot"))
    assert stretched.converged
    assert stretched.cost.bursts < 0.7 * plain.cost.bursts


def test_tol_sets_the_number_of_particles():
    result = solve("simulate", tol=0.015, n_particles=None)
    assert result.converged
    assert result.error <= 0.015
    assert distance(result) < 1.5 * 0.015


def test_a_simulator_that_loses_particles_or_counts_them():
    def births_and_deaths(x, horizon, rng):
        survive = np.exp(-horizon)
        return (rng.binomial(x.astype(int), survive) + rng.poisson(5 * (1 - survive), len(x)))[9:]

    model = sn.Simulator(births_and_deaths, bounds=(0, None))
    result = solve("simulate", model, initial=stats.poisson(1))
    assert result.converged
    assert result.distribution.pdf(5) == pytest.approx(stats.poisson(5).pmf(5), abs=0.03)
    with pytest.raises(ValueError, match="discrete"):
        solve("adam", model, initial=stats.poisson(1))


def test_the_remedy_for_four_counts_works():
    rates = np.array([0.3, 2, 5, 40])

    def step(x, horizon, rng):
        survive = np.exp(-horizon)
        return rng.binomial(x.astype(int), survive) + rng.poisson(rates * (1 - survive), x.shape)

    model = sn.Simulator(step, dim=4, independent=True)
    with pytest.raises(ValueError, match="use method='newton' or 'simulate'"):
        solve("adam", model, initial=stats.poisson(3))
    for method in ("newton", "simulate"):
        result = solve(method, model, initial=stats.poisson(3))
        means = result.expect(lambda x: x)
        assert result.converged
        assert (abs(means.value - rates) < 4 * means.error).all()


@pytest.mark.parametrize("method", [*METHODS, sn.Adam(epochs=40, decay_every=20, runs=2)])
def test_resuming_changes_nothing(method, tmp_path):
    calls, crash_at = 0, ()

    def step(x, centre, horizon, rng):
        nonlocal calls
        calls += 1
        if calls in crash_at:
            raise KeyboardInterrupt
        return relax(x, horizon, rng, centre=centre), x.mean() / 4

    model = sn.Simulator(step, shared=0.0)
    whole = solve(method, model)
    calls, crash_at = 0, (4, 21, whole.cost.bursts)  # the last is in the probe
    for _ in crash_at:
        with pytest.raises(KeyboardInterrupt):
            solve(method, model, checkpoint=tmp_path / "run.npz")
    resumed = solve(method, model, checkpoint=tmp_path / "run.npz")
    assert calls < whole.cost.bursts + 30
    np.testing.assert_array_equal(resumed.distribution.points, whole.distribution.points)
    for name in ("history", "error", "shared", "status"):
        assert getattr(resumed, name) == getattr(whole, name)
    assert resumed.cost.bursts == whole.cost.bursts


@pytest.mark.parametrize("method", METHODS)
def test_a_spent_budget_can_be_raised(method, tmp_path):
    for budget in (1, 2, 9):
        with pytest.warns(sn.ConvergenceWarning, match="budget-spent"):
            short = solve(method, max_bursts=budget, checkpoint=tmp_path / "run.npz")
        assert short.cost.bursts == budget
        assert distance(short) < 3 * short.error
    resumed = solve(method, checkpoint=tmp_path / "run.npz")
    np.testing.assert_array_equal(resumed.distribution.points, solve(method).distribution.points)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sn.Adam(learning_rate=0), "learning_rate"),
        (lambda: sn.Adam(epochs=0), "epochs"),
        (lambda: sn.Adam(decay=2), "decay"),
        (lambda: sn.Adam(betas=(0.9, 1)), "betas"),
        (lambda: sn.Adam(coupling="slice"), "did you mean 'sliced'"),
        (lambda: sn.Adam(batch_size=10**6), "batch_size"),
        (lambda: sn.EulerOT(damping=-1), "damping"),
        (lambda: solve(sn.EulerOT(step=0.1)), "at least the horizon"),
    ],
)
def test_bad_settings_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("method", METHODS)
def test_several_ranks_are_refused(method):
    pair = Team()
    pair.size = 2
    with pytest.raises(ValueError, match="only Newton can run under MPI"):
        solve(method, sn.Simulator(relax, independent=True), comm=pair)
