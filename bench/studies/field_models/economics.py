"""Finance and economics."""

import numpy as np
from scipy import stats

import stationary as sn

from .case import Average, Case


def garch(floor=2e-6, news=0.09, memory=0.89):
    """GARCH(1, 1) by the trading day: a tiny variance with a power-law tail, and the return."""

    def step(x, horizon, rng):
        variance, gain = x.T
        for _ in range(round(horizon)):
            variance = floor + news * gain**2 + memory * variance
            gain = np.sqrt(variance) * rng.standard_normal(len(x))
        return np.column_stack([variance, gain])

    averages = [
        Average("variance", lambda x: x[:, 0], floor / (1 - news - memory)),
        # From 20,000 paths of 20,000 days, with a standard error of 0.00002.
        Average("loses 2%", lambda x: x[:, 1] < -0.02, 0.02440),
    ]
    model = sn.Simulator(
        step, variables=("variance", "gain"), dt=1, bounds=[(0, None), None], independent=True
    )
    return Case(model, averages, {"initial": [[1e-4, 0]]}, memory=400)


def short_rate(speed=0.3, level=0.03, volatility=0.2):
    """Cox, Ingersoll and Ross, sampled exactly. Feller's condition fails, so zero is singular."""
    shape, scale = 2 * speed * level / volatility**2, volatility**2 / (2 * speed)

    def step(rate, horizon, rng):
        decay = np.exp(-speed * horizon)
        unit = scale * (1 - decay) / 2
        return unit * rng.noncentral_chisquare(2 * shape, rate * decay / unit)

    averages = [
        Average("rate", lambda r: r, level),
        Average("below 0.1%", lambda r: r < 0.001, stats.gamma.cdf(0.001, shape, scale=scale)),
    ]
    model = sn.Simulator(step, bounds=(0, None), independent=True)
    return Case(model, averages, {"initial": stats.uniform(0.01, 0.04)}, memory=40)


def firm_sizes(growth=0.01, volatility=0.2, failure=0.1):
    """Gibrat's law, with failed firms replaced at size one: Reed's double Pareto law."""

    def step(size, horizon, rng):
        since = rng.exponential(1 / failure, len(size))
        age = np.minimum(since, horizon)
        change = rng.normal(growth * age, volatility * np.sqrt(age))
        return np.where(since < horizon, 1, size) * np.exp(change)

    root = np.sqrt(growth**2 + 2 * failure * volatility**2)
    upper, lower = (root - growth) / volatility**2, (root + growth) / volatility**2
    averages = [
        Average("log size", lambda s: np.log(np.maximum(s, 1e-12)), growth / failure),
        Average("above 5", lambda s: s > 5, lower / (upper + lower) * 5**-upper),
    ]
    model = sn.Simulator(step, bounds=(0, None), independent=True)
    return Case(model, averages, {"initial": stats.lognorm(0.3)}, memory=150)


def money(each=100.0):
    """Random pairs split their money at random. The population's total is conserved, and the
    law is exponential (Drăgulescu and Yakovenko)."""

    def step(cash, horizon, rng):
        half = len(cash) // 2
        for _ in range(round(horizon)):
            order = rng.permutation(len(cash))
            a, b = order[:half], order[half : 2 * half]
            pot = cash[a] + cash[b]
            cash[a] = pot * rng.random(half)
            cash[b] = pot - cash[a]
        return cash

    averages = [
        Average("poor", lambda m: m < each / 2, 1 - np.exp(-0.5)),
        Average("rich", lambda m: m > 3 * each, np.exp(-3)),
    ]
    model = sn.Simulator(step, variables=("cash",), dt=1, bounds=(0, None))
    return Case(model, averages, {"initial": np.full(1000, each)}, memory=30)


CASES = [garch, short_rate, firm_sizes, money]
