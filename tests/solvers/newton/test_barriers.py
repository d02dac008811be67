"""The share of a well is right, or the solve says that it is not."""

import numpy as np
import pytest

import stationary as sn

pytestmark = pytest.mark.filterwarnings("ignore::stationary.ConvergenceWarning")
GRID = {"representation": sn.CDFGrid()}
UNITS = (1.0, 1e-7, 1e8)


def upper_share(beta):
    y = np.linspace(-3, 3, 6001)
    density = np.exp(-beta * ((y * y - 1) ** 2 + 0.1 * y))
    return density[y > 0].sum() / density.sum()


def assert_near(estimate, exact):
    assert abs(estimate.value - exact) < 3.5 * estimate.error < 0.12


def half_line(beta, unit):
    """Two wells in the logarithm of x. The one near 0 is narrow, and holds more."""
    drift = "x * (-4 * log(x / u) * (log(x / u)**2 - 1) - 0.1 + 1 / b)"
    params = {"u": unit, "b": beta}
    return sn.SDE(drift, "x * sqrt(2 / b)", params=params, bounds=(0, np.inf), dt=0.002)


def opaque_half_line(beta, unit, **traits):
    def step(x, horizon, rng):
        y, dt = np.log(np.maximum(x / unit, 1e-3)), 0.01
        for _ in range(round(horizon / dt)):
            y -= dt * (4 * y * (y * y - 1) + 0.1)
            y += np.sqrt(2 * dt / beta) * rng.standard_normal(len(y))
        return unit * np.exp(y)

    return sn.Simulator(step, bounds=(0, np.inf), **traits)


def solve_from(start, model, unit, seed, **options):
    rng = np.random.default_rng(seed)
    initial = rng.lognormal(0, 0.7, 2000) if start == "both" else rng.uniform(4, 5, 2000)
    return sn.solve(model, initial=unit * initial, n_particles=20_000, seed=seed, **options)


@pytest.mark.parametrize(
    ("beta", "seed"), [(6, 3), (6, 6), (8, 11), (10, 0), (10, 1), (10, 5), (10, 10), (10, 30)]
)
def test_weights_find_a_well_that_the_start_missed(beta, seed):
    unit = UNITS[seed % 3]
    result = solve_from("upper", half_line(beta, unit), unit, seed)
    assert result.converged
    assert_near(result.expect(lambda x: x > unit), upper_share(beta))


def test_a_well_that_a_step_nearly_emptied_fills_again():
    result = sn.solve(sn.models.double_well(), n_particles=30_000, seed=3)
    assert result.converged
    assert_near(result.expect(lambda x: x < 0), 0.87628)


@pytest.mark.parametrize("seed", range(2))
def test_particles_that_forget_a_poor_start_get_weights_later(seed):
    unit = UNITS[seed + 1]
    model = opaque_half_line(8, unit, independent=True)
    result = solve_from("upper", model, unit, seed, horizon=0.3)
    assert result.converged
    assert result.settings["weighted"]  # so the grid kept it, though it averaged for long
    assert_near(result.expect(lambda x: x > unit), upper_share(8))


@pytest.mark.parametrize(("start", "seed"), [("both", 3), ("both", 4), ("upper", 2)])
def test_noisy_probes_do_not_hold_a_slow_mode_still(start, seed):
    unit = UNITS[seed % 3]
    result = solve_from(start, opaque_half_line(5, unit), unit, seed, horizon=0.5)
    assert result.converged
    assert_near(result.expect(lambda x: x > unit), upper_share(5))


@pytest.mark.parametrize("seed", [2, 15])  # with these, noise looks like feedback
def test_too_few_crossings_for_probes(seed):
    result = solve_from("both", opaque_half_line(7, 1.0), 1.0, seed, horizon=0.5, **GRID)
    assert result.status == "unresolved"


@pytest.mark.parametrize("seed", range(6))
def test_noisy_probes_do_not_miss_a_mean_field(seed):
    def step(x, horizon, rng):
        for _ in range(round(horizon / 0.01)):
            x = x + 0.01 * (x.mean() - x * x * x + 0.05) + 0.07 * rng.standard_normal(len(x))
        return x

    start = np.random.default_rng(seed).normal(-0.1, 0.7, 3000)
    options = {"horizon": 0.1, "n_particles": 3000, "seed": seed, **GRID}
    result = sn.solve(sn.Simulator(step), initial=start, **options)
    mean = result.expect(lambda x: x)
    miss = np.abs(mean.value - np.array([-0.704, -0.197, 0.851])).min()
    assert not result.converged or miss < 3.5 * mean.error


@pytest.mark.parametrize(("name", "seed", "most"), [("desai_zwanzig", 0, 17), ("half_moon", 9, 6)])
def test_models_without_a_barrier_pay_nothing_for_the_search(name, seed, most):
    assert sn.solve(getattr(sn.models, name)(), seed=seed).history[-1].bursts < most


def plane(beta):
    drift, noise = ["-4 * x * (x**2 - 1) - 0.1", "-4 * y"], [(2 / beta) ** 0.5] * 2
    return sn.SDE(drift, noise, variables=("x", "y"), bounds=(-2, 2), dt=2e-3)


def test_a_barrier_in_the_plane():
    """About one seed in four sees too few crossings, and rounding decides which."""
    results = (sn.solve(plane(8), horizon=0.2, seed=seed, **GRID) for seed in range(1, 4))
    with pytest.warns(sn.ConvergenceWarning, match="too few cells|rare crossings") as caught:
        result = next(each for each in results if each.status != "unresolved")
    assert result.converged
    assert "too few cells" in str(caught[-1].message)
    assert_near(result.expect(lambda x: x[:, 0] > 0), upper_share(8))


@pytest.mark.parametrize(
    ("beta", "seed"), [(10, 1), (12, 3), (12, 4)]
)  # at 12, noise drains a well
def test_too_high_a_barrier_in_the_plane(beta, seed):
    assert sn.solve(plane(beta), horizon=0.2, seed=seed, **GRID).status == "unresolved"


@pytest.mark.parametrize("seed", range(3))
def test_loose_cells_are_refitted_before_they_are_blamed(seed):
    model = sn.SDE(["y - x", "-x - y"], [1, 1], variables=("x", "y"), bounds=(-4, 4), dt=0.02)
    result = sn.solve(model, n_particles=6000, horizon=0.5, seed=seed)
    assert result.converged
    square = result.expect(lambda x: x[:, 0] ** 2)
    assert abs(square.value - 0.5 / 0.98) < 3.5 * square.error < 0.15


def test_a_checkpoint_keeps_the_repeats_of_probes(tmp_path):
    def solve(**options):
        return solve_from("both", opaque_half_line(5, 1.0), 1.0, 0, horizon=0.5, **options)

    whole = solve()
    solve(checkpoint=tmp_path / "run.ckpt", max_bursts=whole.cost.bursts - 8)
    resumed = solve(checkpoint=tmp_path / "run.ckpt")
    assert resumed.expect(np.log) == whole.expect(np.log)
