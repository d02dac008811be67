"""A simulator that names its variables and its step, and starts that are points or counts."""

import numpy as np
import pytest

import stationary as sn
from stationary._models.dynamics import dynamics_of
from stationary._solvers import advice
from stationary._solvers.start import ConstantVariable

pytestmark = pytest.mark.filterwarnings("ignore::stationary.ConvergenceWarning")

WAYS = {
    "grid": {"representation": sn.CDFGrid()},
    "positions": {"method": sn.Newton(step_in_mass=False), "max_bursts": 60},
    "walkers": {"representation": sn.Walkers()},
    "simulate": {"method": "simulate"},
    "euler-ot": {"method": "euler-ot"},
    "adam": {"method": "adam"},
}


def autoregression(dt, independent=True, memory=0.8):
    """Its law is N(level, 1). It fails if a horizon is not a whole number of steps."""

    def step(x, horizon, rng, *, level):
        assert horizon / dt == pytest.approx(max(round(horizon / dt), 1), rel=1e-12)
        kept = memory ** round(horizon / dt)
        return level + kept * (x - level) + np.sqrt(1 - kept**2) * rng.standard_normal(x.shape)

    options = {"params": {"level": 3.0}, "independent": independent}
    return sn.Simulator(step, variables=("output",), dt=dt, **options)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("dt", "independent"), [(1, True), (0.07, False), (7, True)])
def test_every_method_goes_from_a_point_in_whole_steps(way, dt, independent):
    model = autoregression(dt, independent)
    result = sn.solve(model, initial=[0], n_particles=2000, seed=0, **WAYS[way])
    assert result.converged or way == "positions"
    assert result.expect("output").value == pytest.approx(3, abs=0.15)
    assert result.distribution.std() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("way", "independent"), [("grid", True), ("walkers", True), ("walkers", False)]
)
def test_the_analyses_go_from_a_point_in_whole_steps(way, independent):
    model, options = autoregression(7, independent), {"initial": 0, "seed": 0, **WAYS[way]}
    result = sn.solve(model, n_particles=10_000, **options)
    found = sn.spectrum(model, result, k=1)
    assert found.eigenvalues[0].real == pytest.approx(np.log(0.8) / 7, rel=0.1)
    assert found.suggested_horizon % 7 == 0
    branch = sn.continuation(model, "level", (3, 4), n_particles=2000, **options)
    assert branch.complete
    assert branch.results[-1].expect("output").value == pytest.approx(4, abs=0.1)


def test_a_map_that_forgets_in_one_period_gets_bursts_of_one():
    result = sn.solve(autoregression(1, memory=0.1), n_particles=2000, seed=0)
    assert result.converged
    assert result.settings["horizon"] == 1


@pytest.mark.parametrize("horizon", [0.01, 2.5])
def test_a_fraction_of_a_step_is_refused(horizon):
    model, match = autoregression(1), rf"horizon={horizon} is not a whole multiple of .* dt=1;"
    with pytest.raises(ValueError, match=match):
        sn.solve(model, horizon=horizon)
    with pytest.raises(ValueError, match=match):
        sn.continuation(model, "level", (3, 4), horizon=horizon)
    with pytest.raises(ValueError, match=match):
        model.advance([0.0], horizon)


@pytest.mark.parametrize("horizon", [0.3, 0.7, 1.1])
def test_rounding_error_is_no_fraction(horizon):
    clock = sn.Simulator(lambda x, horizon, rng: x + horizon, dt=0.1)
    assert clock.advance([0.0], horizon) == pytest.approx([horizon])


def test_names_reach_reports_plots_files_and_formulas(tmp_path):
    def step(x, horizon, rng):
        return rng.normal([1, 2], 0.5, x.shape)

    model = sn.Simulator(step, variables=("assets", "income"), dt=1)
    sn.save(sn.solve(model, initial=[0, 0], n_particles=5000, seed=0), tmp_path / "result.npz")
    result = sn.load(tmp_path / "result.npz")
    assert result.expect("assets * income").value == pytest.approx(2, abs=0.1)
    assert "income" in str(result)
    assert "assets" in {axes.get_xlabel() for axes in sn.plot(result).axes}
    assert "variables=('assets', 'income'), params={}, dt=1)" in repr(model)


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"variables": ("a", "b"), "dim": 3}, "dim is 3, but variables names 2"),
        ({"variables": ("a", "a")}, "must differ"),
        ({"variables": ("net worth",)}, "not a valid name"),
        ({"variables": ("k",), "params": {"k": 1}}, "both variables and params"),
        ({"dt": 0}, "dt must be positive"),
    ],
)
def test_a_bad_description_is_refused(options, match):
    with pytest.raises(ValueError, match=match):
        sn.Simulator(lambda x, horizon, rng: x, **options)


def test_a_checkpoint_knows_the_step(tmp_path):
    options = {"initial": 0, "n_particles": 1000, "max_bursts": 8, "checkpoint": tmp_path / "c"}

    def step(x, horizon, rng):
        return rng.standard_normal(len(x))

    sn.solve(sn.Simulator(step), **options)
    sn.solve(sn.Simulator(step, variables=("renamed",)), **options)
    with pytest.raises(ValueError, match=r"other settings.*dt"):
        sn.solve(sn.Simulator(step, dt=7), **options)


def test_spreading_one_variable_keeps_what_the_others_conserve():
    def step(x, horizon, rng):
        kicks = rng.standard_normal(x.shape)
        centred = 0.6 * (x[:, 0] - x[:, 0].mean()) + 0.8 * (kicks[:, 0] - kicks[:, 0].mean())
        return np.column_stack([x[:, 0].mean() + centred, kicks[:, 1]])

    start = np.column_stack([np.linspace(-95, 105, 3000), np.zeros(3000)])
    model = sn.Simulator(step, dim=2, dt=1)
    result = sn.solve(model, initial=start, method="simulate", n_particles=3000, seed=0)
    assert result.distribution.mean()[0] == pytest.approx(5, abs=1e-6)


@pytest.mark.parametrize("way", WAYS)
def test_only_walkers_take_a_variable_that_stays_constant(way):
    model = sn.SDE(["k - x", 0], [1, 0], variables=("x", "k"), dt=0.02)
    if way == "walkers":
        found = sn.solve(model, initial=[0, 2], seed=0, **WAYS[way]).expect("x")
        assert abs(found.value - 2) < 4 * found.error < 0.1
    else:
        with pytest.raises(ConstantVariable, match=r"k has no spread: it is 2 in .*Walkers"):
            sn.solve(model, initial=[0, 2], seed=0, **WAYS[way])


def test_a_grid_refuses_a_point_that_spreads_along_a_line():
    model = sn.SDE(["-a", "3 - b"], [[1e-6], [-1]], variables=("a", "b"), dt=0.02)
    with pytest.raises(ConstantVariable, match="weighted sum of a, b has no spread"):
        sn.solve(model, initial=[0, 3], seed=0, **WAYS["grid"])
    result = sn.solve(model, initial=[0, 3], n_particles=2000, seed=0, **WAYS["simulate"])
    assert result.distribution.std()[1] == pytest.approx(0.5**0.5, rel=0.1)


@pytest.mark.parametrize("way", ["grid", "walkers", "simulate"])
@pytest.mark.parametrize("start", [[0], np.arange(5), [0, 100], np.arange(3000)], ids=len)
def test_whole_numbers_stay_whole(way, start):
    def step(n, horizon, rng):
        assert (n == np.round(n)).all()
        kept = np.exp(-horizon)
        return rng.binomial(n.astype(int), kept) + rng.poisson(40 * (1 - kept), len(n))

    model = sn.Simulator(step, bounds=(0, None), independent=True)
    result = sn.solve(model, initial=start, n_particles=5000, seed=0, **WAYS[way])
    assert result.expect("x").value == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize("way", ["grid", "walkers", "simulate"])
def test_independence_is_advised_only_where_it_can_be_declared(way):
    def wells(x, horizon, rng):
        return 5 * np.sign(x) + 0.1 * rng.standard_normal(len(x))

    def with_price(x, price, horizon, rng):
        return wells(x, horizon, rng), price / 2

    options = {"initial": [-5.1, -4.9, 4.9, 5.1], "n_particles": 1000, "seed": 0, **WAYS[way]}
    plain = sn.solve(sn.Simulator(wells, dt=1), **options)
    shared = sn.solve(sn.Simulator(with_price, dt=1, shared=0.0), **options)
    assert not plain.converged
    assert not shared.converged
    assert "independent" in plain.message
    assert not {"independent", "independent=True", "weights"} & set(shared.message.split())


def test_no_formula_is_told_to_declare_independence():
    message = f"Stuck.{advice.DECLARE_INDEPENDENCE}{advice.USE_WALKERS}"
    alone, coupled = (dynamics_of(sn.SDE(drift, 1)).traits for drift in ("-x", "mean(x) - 2*x"))
    assert advice.applicable(message, alone) == f"Stuck.{advice.USE_WALKERS}"
    assert advice.applicable(message, coupled) == "Stuck."
