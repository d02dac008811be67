"""Reaction networks in the solvers and on the plots."""

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import networks
import stationary as sn

SOURCE_AND_SINK = sn.Reactions(
    [("Z -> M", "k"), ("M -> D", "M")], species={"Z": 1, "M": 0, "D": 0}, params={"k": 4.0}
)


@pytest.fixture(scope="module")
def poisson():
    return sn.solve(SOURCE_AND_SINK, seed=0)


def test_the_answer_holds_the_probabilities_of_the_species_that_matter(poisson, tmp_path):
    values = np.arange(12)
    assert poisson.distribution.pdf(values) == pytest.approx(
        stats.poisson.pmf(values, 4), abs=0.015
    )
    assert poisson.distribution.pdf(2.5) == 0
    sn.save(poisson, tmp_path / "m.npz")
    assert "Z, D (no steady state" in str(sn.load(tmp_path / "m.npz"))


def test_a_plot_shows_probabilities_at_whole_numbers(poisson):
    ax = sn.plot(poisson).axes[0]
    x, height = ax.lines[0].get_data()
    pyplot.close("all")
    assert ax.get_ylabel() == "probability"
    assert height == pytest.approx(stats.poisson.pmf(x, 4), abs=0.015)


def test_the_slowest_rate(poisson):
    assert sn.spectrum(SOURCE_AND_SINK, poisson, k=1).eigenvalues[0] == pytest.approx(-1, abs=0.15)


@pytest.mark.parametrize("pace", [1e-6, 1e5])
def test_a_telegraph_gene_in_any_unit_of_time(pace):
    result = sn.solve(networks.telegraph(pace).model(), seed=0)
    assert result.converged
    assert result.settings["conserved"] == "Off + On"
    assert (result.distribution.sample(1000, seed=0)[:, :2].sum(axis=1) == 1).all()
    empty = result.expect("M == 0")
    assert abs(empty.value - networks.telegraph_law(0)) < 5 * empty.error < 0.06


def test_a_checkpoint_goes_on_and_knows_its_network(poisson, tmp_path):
    options = {"seed": 0, "checkpoint": tmp_path / "run.ckpt"}
    with pytest.warns(sn.ConvergenceWarning):
        sn.solve(SOURCE_AND_SINK, max_bursts=60, **options)
    other = sn.Reactions([("-> 2 M", "k"), ("M ->", "M")], species={"M": 0}, params={"k": 4.0})
    with pytest.raises(ValueError, match="model"):
        sn.solve(other, **options)
    assert sn.solve(SOURCE_AND_SINK, **options).expect("M") == poisson.expect("M")


def test_a_branch_follows_a_rate_constant():
    with pytest.warns(sn.ConvergenceWarning, match="budget-spent"):
        branch = sn.continuation(SOURCE_AND_SINK, "k", (4, 9), seed=0, max_bursts=700)
    means = [result.distribution.mean() for result in branch.results]
    assert len(means) >= 2
    assert means == pytest.approx(branch.values, abs=0.3)


@pytest.mark.parametrize(
    "options",
    [
        {"initial": [7, 30, 2], "method": "simulate"},
        {"initial": stats.norm(9, 3), "representation": sn.CDFGrid()},
    ],
)
def test_other_starts_and_methods(options):
    result = sn.solve(SOURCE_AND_SINK, seed=0, n_particles=4000, **options)
    assert result.distribution.mean() == pytest.approx(4, abs=0.3)


def test_a_passage_may_wait_for_a_sink():
    model = sn.Reactions([("-> M", 5), ("M ->", "M"), ("-> D", 2)], species={"M": 5, "D": 0})
    assert sn.passage_time(model, None, "D >= 10", seed=0).time.value == pytest.approx(5, rel=0.1)


def test_a_start_must_agree_on_its_totals():
    with pytest.raises(ValueError, match=r"no reaction changes Off \+ On.* from 1 to 2"):
        sn.solve(networks.telegraph().model(), initial=[[1, 0, 0], [1, 1, 0]])


def test_an_explosion_ends_a_solve():
    with pytest.raises(ValueError, match="explodes: the reaction 'X -> 2 X'"):
        sn.solve(sn.Reactions([("X -> 2 X", "X")], species={"X": 1}), seed=0)
