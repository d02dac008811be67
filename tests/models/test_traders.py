import dataclasses
import functools
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtri

import stationary as sn
from stationary._base.team import BLOCK, Team
from stationary._core import propagate
from stationary._core import traders as core
from stationary._models.base import Burst
from stationary._reference import traders as exact

MODEL = sn.models.traders()
STEADY_RATES = np.array([20.9502, 20.1420])


@functools.cache
def steady(n):
    density, _, _ = exact.master_equation(MODEL.params, *STEADY_RATES)
    cdf = np.r_[0, np.cumsum(density)] / density.sum()
    return np.interp((np.arange(n) + 0.5) / n, cdf, np.linspace(-1, 1, len(cdf)))


def burst(x, horizon=1.0, seed=0, rates=STEADY_RATES, model=MODEL, **options):
    outcome = model._burst(Burst(x[:, None].copy(), horizon, seed, rates, **options))
    return outcome.particles[:, 0], outcome.shared


def lattice(n, seed):
    shifts, steps = np.random.default_rng(seed).random(4), np.sqrt([2, 3, 5, 7])
    return lambda channel: ndtri((np.arange(n) * steps[channel] + shifts[channel]) % 1)


def test_the_master_equation_reproduces_its_rates():
    _, *trades = exact.master_equation(MODEL.params, *STEADY_RATES)
    np.testing.assert_allclose(20 + 38 * np.array(trades), STEADY_RATES, atol=2e-4)
    assert (steady(10**5).mean(), steady(10**5).std()) == pytest.approx((0.0992, 0.31329), abs=3e-5)


def test_the_master_equation_has_a_fold():
    turn = exact.fold(exact.master_equation, MODEL.params)
    beyond = exact.steady_state(exact.master_equation, MODEL.params, stable=False)
    assert (turn.g, turn.mean) == pytest.approx((45.597, 0.162), abs=5e-4)
    assert (beyond.mean, beyond.rates[0]) == pytest.approx((0.26872, 24.3712), abs=5e-5)


@pytest.mark.parametrize("structured", [False, True])
def test_the_state_of_the_master_equation_is_steady(structured):
    n = 400_000
    end, rates = burst(steady(n), 2.1, endpoints=lattice(n, 0) if structured else None)
    assert np.sqrt(np.mean((np.sort(end) - steady(n)) ** 2)) < 0.003
    assert (np.abs(rates - STEADY_RATES) < [0.06, 0.02]).all()


@pytest.mark.parametrize("simd", propagate.available_simd())
@pytest.mark.parametrize(("nu0", "gamma"), [(0.3, 0.1), (20, 1), (300, 7)])
def test_far_from_the_walls_the_cumulants_are_those_of_shot_noise(simd, nu0, gamma):
    sizes, n = np.array([0.002, -0.001]), 100_000
    model = sn.models.traders(nu0=nu0, gamma=gamma, eps_plus=sizes[0], eps_minus=sizes[1])
    before = propagate.simd()
    propagate.limit_simd(simd)
    try:
        end = model.advance(np.full(n, 0.3), 0.6, seed=1) - 0.3 * np.exp(-0.6 * gamma)
    finally:
        propagate.limit_simd(before)
    for order in 1, 2, 3:
        cumulant = nu0 * (sizes**order).sum() * -np.expm1(-0.6 * order * gamma) / (order * gamma)
        parts = [stats.kstat(part, order) for part in np.split(end, 50)]
        assert abs(np.mean(parts) - cumulant) < 4 * stats.sem(parts)


@pytest.mark.parametrize("mean", [1e-3, 5.0, 20.0])
def test_counts_are_poisson(mean):
    x = np.zeros(200_000)
    core.advance(x, decay=0, ups=mean, downs=0, jump_up=2**-7, jump_down=-1, seed=2)
    counts = np.arange(60)
    found = np.searchsorted(np.sort(x * 2**7), counts, side="right") / len(x)
    assert np.abs(found - stats.poisson.cdf(counts, mean)).max() < 0.004


def test_every_trade_of_a_busy_trader_counts():
    trades = core.advance(
        np.zeros(100_000), decay=0.5, ups=7, downs=3, jump_up=1.5, jump_down=-1.5, seed=0
    )
    np.testing.assert_allclose(trades, [7e5, 3e5], rtol=0.006)


def test_a_small_change_leaves_most_traders_their_jumps():
    x, calm = steady(20_000), MODEL.with_params(g=0)
    base = burst(x, 0.25, model=calm)[0]
    faster = burst(x, 0.25, rates=STEADY_RATES + np.array([0.1, 0]), model=calm)[0]
    assert np.mean(faster != base) == pytest.approx(0.1 * 0.25, rel=0.15)
    shift = burst(x + 1e-4, model=calm)[0] - burst(x, model=calm)[0]
    assert np.mean(np.abs(shift - 1e-4 / np.e) < 1e-12) > 0.96


def test_structured_noise_cuts_the_variance():
    n, calm = 5000, MODEL.with_params(g=0)
    means = [
        [burst(steady(n), seed=s, model=calm, endpoints=e)[0].mean() for e in (None, lattice(n, s))]
        for s in range(30)
    ]
    plain, structured = np.var(means, axis=0)
    assert structured < plain / 3


def test_weights_count_in_the_rates():
    x = np.repeat([0.0, 0.9], 2 * BLOCK)
    crowd = burst(x[: 2 * BLOCK], 0.25)[1]
    np.testing.assert_allclose(burst(x, 0.25, weights=7.0 * (x == 0))[1], crowd, rtol=1e-13)
    assert burst(x, 0.25)[1][0] > crowd[0] + 10


def test_a_share_of_the_market_moves_as_it_does_in_the_whole():
    @dataclasses.dataclass
    class Replay(Team):
        sums: list
        replaying: bool = False

        def sum(self, values):
            if self.replaying:
                return self.sums.pop(0)
            self.sums.append(values)
            return values

    x, team = steady(3 * BLOCK + 17), Replay([])
    whole, rates = burst(x, team=team)
    for first in BLOCK, 4 * BLOCK:
        part = burst(x[first:], offset=first, team=Replay(team.sums.copy(), replaying=True))
        np.testing.assert_array_equal(part[0], whole[first:])
        np.testing.assert_array_equal(part[1], rates)


def test_the_thread_count_changes_nothing():
    code = (
        "import zlib, numpy, stationary as sn;"
        "print(zlib.crc32(sn.models.traders().advance(numpy.linspace(-.8, .8, 50001), 1, seed=3)))"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"OMP_NUM_THREADS": n}
        )
        for n in "13"
    }
    assert len(outputs) == 1


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(-1, 1), min_size=1), st.floats(1e-9, 2), st.floats(1e-6, 2))
def test_traders_stay_between_the_walls(x, horizon, size):
    end = sn.models.traders(g=0, eps_plus=size).advance(x, horizon, seed=0)
    assert end.shape == (len(x),)
    assert (np.abs(end) <= 1).all()


def test_a_runaway_is_named():
    with pytest.raises(ValueError, match="ran away"):
        sn.models.traders(g=100).advance(steady(1000), 50, seed=0)


def test_the_rates_start_from_the_base_rate():
    np.testing.assert_array_equal(MODEL.with_params(nu0=5)._shared, [5, 5])


@pytest.mark.parametrize("params", [{"window": 0}, {"nu0": -1}, {"eps_plus": 3}, {"g": np.nan}])
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        sn.models.traders(**params)
