"""Spectra and bifurcation diagrams with walkers."""

import numpy as np
import pytest
from scipy import optimize, special

import stationary as sn
from crowds import (
    chain,
    chain_rates,
    cloud,
    herd,
    market,
    rhythm,
    rhythm_hopf,
    switch,
    switch_folds,
)
from stationary._analysis.walkers.rates import eigenpairs
from stationary._solvers.walkers.ensembles.response import STEPS, Response
from stationary._solvers.walkers.ensembles.stepping import Lag

SMALL = {"n_particles": 256, "seed": 0}


def assert_rates(found, truths, within):
    assert len(found.eigenvalues) >= len(truths)
    values, errors = found.eigenvalues[: len(truths)], found.errors[: len(truths)]
    assert (np.abs(values - truths) < 3 * errors).all()
    assert (errors < within * np.abs(truths)).all()


def test_the_memory_removes_the_bias_of_a_moment_that_is_not_a_mode():
    steps = np.arange(STEPS + 1)
    impulses = np.tile((0.8 * 0.9**steps + 0.2 * 0.1**steps)[:, None, None], (8, 1, 1, 1))
    rates = eigenpairs(Response(impulses, np.eye(1), Lag(0.5))).rates
    assert len(rates.values) == 1
    assert abs(rates.values[0] - 2 * np.log(0.9)) < rates.errors[0] < 0.04


@pytest.mark.parametrize(
    ("model", "mean", "rates"),
    [
        (herd(order="sorted"), 2, [-0.4]),
        (herd(pull=1.3), -3.2, [0.3]),
        (market(), 1, [-0.5 + 0.5j, -0.5 - 0.5j]),
    ],
)
def test_the_rates_of_interacting_black_boxes(model, mean, rates):
    result = sn.solve(model, initial=cloud(mean, 1, 4), n_particles=512, seed=0)
    found = sn.spectrum(model, result, k=1)
    assert_rates(found, rates, 0.1)
    assert found.stable == (np.real(rates[0]) < 0)
    assert found.modes.shape == (len(rates), 8)


def test_independent_particles_have_linear_and_quadratic_modes(tmp_path):
    model = chain(4)
    found = sn.spectrum(model, sn.solve(model, seed=0), k=2)
    assert_rates(found, chain_rates(4)[0] * np.array([1, 2]), np.array([0.2, 0.3]))
    assert (np.abs(found.modes).argmax(axis=1) // 4).tolist() == [0, 1]  # means, then squares
    sn.save(found, tmp_path / "rates.npz")
    assert np.array_equal(sn.load(tmp_path / "rates.npz").modes, found.modes)


def test_a_rare_hop_has_the_rate_of_the_exact_generator():
    model = sn.SDE("x - x**3", np.sqrt(2 / 32), dt=0.02)
    result = sn.solve(model, initial=cloud(0, 1, 1), representation=sn.Walkers(), seed=0)
    x, step = np.linspace(-2, 2, 401, retstep=True)
    rise = 32 * np.diff(x**4 / 4 - x**2 / 2)
    generator = (np.diag(np.exp(-rise / 2), 1) + np.diag(np.exp(rise / 2), -1)) / 32 / step**2
    exact = np.sort(np.linalg.eigvals(generator - np.diag(generator.sum(axis=1))).real)[-2]
    found = sn.spectrum(model, result, k=2)
    assert found.eigenvalues[0].real == pytest.approx(exact, rel=0.3)
    assert found.eigenvalues[1].real < -0.3


def test_a_fold_is_rounded_and_a_checkpoint_goes_on(tmp_path):
    def follow(**options):
        return sn.continuation(
            switch(dt=0.05), "bias", (-2.45, -2), initial=cloud(-2, 1, 4), **SMALL, **options
        )

    with pytest.warns(sn.ConvergenceWarning):
        cut = follow(max_bursts=3000, checkpoint=tmp_path / "run.npz")
    branch = follow(checkpoint=tmp_path / "run.npz")
    assert 0 < len(cut.values) < len(branch.values)
    assert np.array_equal(branch.values[: len(cut.values)], cut.values)
    (fold,) = branch.events
    assert fold.kind == "fold"
    assert abs(fold.value - switch_folds()[0]) < 3 * fold.error < 0.06
    assert branch.stable[[0, -1]].tolist() == [True, False]


def test_a_hopf_point_has_its_frequency():
    branch = sn.continuation(rhythm(dt=0.05), "gain", (2.5, 4.5), initial=cloud(0, 1, 4), **SMALL)
    (hopf,) = branch.events
    assert hopf.kind == "hopf"
    assert abs(hopf.value - rhythm_hopf(0.05)) < 3 * hopf.error < 0.4
    assert hopf.frequency == pytest.approx(1, abs=0.06)


def test_a_branch_point_leads_onto_the_other_branch():
    drift = "-x + gain*(mean(ndtr(x)) - 0.5)"
    model = sn.SDE(drift, np.sqrt(1.9), params={"gain": 3.0}, dt=0.1)
    trunk = sn.continuation(
        model, "gain", (2.5, 4.5), initial=cloud(0, 1, 1), representation=sn.Walkers(), **SMALL
    )
    (fork,) = trunk.events
    assert fork.kind == "branch-point"
    assert abs(fork.value - np.sqrt(4 * np.pi)) < 3 * fork.error < 0.4
    side = sn.continuation(model, "gain", (3.0, 4.5), initial=fork, **SMALL)
    exact = optimize.brentq(lambda m: 4.5 * (special.ndtr(m / np.sqrt(2)) - 0.5) - m, 0.1, 5)
    found = side.results[-1].expect(lambda x: x)
    assert side.values[-1] == 4.5
    assert abs(abs(found.value) - exact) < 4 * found.error < 0.3


def test_independent_particles_are_followed_without_events(tmp_path):
    model = sn.SDE(
        ["force - a", "-b", "-c", "-d"], 1, variables=list("abcd"), params={"force": 0}, dt=0.05
    )
    options = {"n_particles": 1024, "seed": 0, "checkpoint": tmp_path / "run.npz"}
    with pytest.warns(sn.ConvergenceWarning):
        sn.continuation(model, "force", (0, 1), max_bursts=400, **options)
    branch = sn.continuation(model, "force", (0, 1), **options)
    assert branch.complete
    assert branch.stable.all()
    assert not branch.events
    means = [each.distribution.mean()[0] for each in branch.results]
    assert means == pytest.approx(branch.values, abs=0.06)
