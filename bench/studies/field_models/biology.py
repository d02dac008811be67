"""Population genetics, gene expression, ecology and epidemics."""

import numpy as np
from scipy import stats

import stationary as sn

from .case import Average, Case, invariant_law


def wright_fisher(copies=200, selection=0.005, mutation=0.001):
    """An allele's frequency, a multiple of 1/200, which is often lost or fixed."""

    def expected(p):
        p = p * (1 + selection) / (1 + selection * p)
        return p + mutation * (1 - 2 * p)

    def step(p, horizon, rng):
        for _ in range(round(horizon)):
            p = rng.binomial(copies, expected(p)) / copies
        return p

    k = np.arange(copies + 1)
    law = invariant_law(stats.binom.pmf(k, copies, expected(k / copies)[:, None]))
    averages = [
        Average("frequency", lambda p: p, law @ k / copies),
        Average("lost", lambda p: p == 0, law[0]),
    ]
    model = sn.Simulator(step, variables=("p",), dt=1, bounds=(0, 1), independent=True)
    return Case(model, averages, {"initial": [0.5]}, memory=2500)


def telegraph_gene(on=0.4, off=0.7, full=500.0):
    """A promoter that is on or off, and its protein, whose beta law is singular at both ends."""

    def step(x, horizon, rng):
        active, protein = x.T
        left = np.full(len(x), float(horizon))
        while left.any():
            wait = rng.exponential(1 / np.where(active == 1, off, on))
            run = np.minimum(wait, left)
            protein = full * active + (protein - full * active) * np.exp(-run)
            active = np.where(wait < left, 1 - active, active)
            left -= run
        return np.column_stack([active, protein])

    averages = [
        Average("protein", lambda x: x[:, 1], full * on / (on + off)),
        Average("dark", lambda x: x[:, 1] < 5, stats.beta.cdf(5 / full, on, off)),
    ]
    rng = np.random.default_rng(0)
    start = np.column_stack([rng.integers(2, size=1000), rng.uniform(0, full, 1000)])
    model = sn.Simulator(step, dim=2, bounds=[(0, 1), (0, full)], independent=True)
    return Case(model, averages, {"initial": start}, memory=15)


def ricker(growth=2.3, capacity=1000.0, noise=0.15):
    """A fish stock in a noisy two-year cycle. Log growth averages 0, which gives the mean."""

    def step(stock, horizon, rng):
        for _ in range(round(horizon)):
            stock *= np.exp(growth * (1 - stock / capacity) + rng.normal(0, noise, len(stock)))
        return stock

    logs = np.log(0.3) + 0.01 * (np.arange(-700, 300) + 0.5)
    ahead = logs + growth * (1 - np.exp(logs))
    law = invariant_law(stats.norm.pdf(logs, np.maximum(ahead, logs[0])[:, None], noise))
    averages = [
        Average("stock", lambda n: n, capacity),
        Average("collapsed", lambda n: n < 0.3 * capacity, law[:700].sum()),
    ]
    model = sn.Simulator(step, variables=("stock",), dt=1, bounds=(0, None), independent=True)
    return Case(model, averages, {"initial": stats.uniform(200, 1000)}, memory=151)


def care_home(people=50, contact=0.4, recover=0.2, wane=0.03, imported=0.001):
    """A chain-binomial SIRS epidemic by the day: three counts with a fixed total."""

    def risk(ill):
        return 1 - np.exp(-contact * ill / people - imported)

    def step(x, horizon, rng):
        s, i, r = x.astype(int).T
        for _ in range(round(horizon)):
            caught, cured = rng.binomial(s, risk(i)), rng.binomial(i, recover)
            waned = rng.binomial(r, wane)
            s, i, r = s - caught + waned, i + caught - cured, r + cured - waned
        return np.column_stack([s, i, r])

    states = np.array([(s, i) for s in range(people + 1) for i in range(people + 1 - s)])
    moves = np.zeros((len(states), people + 1, people + 1))
    k = np.arange(people + 1)
    for to, (s, i) in zip(moves, states, strict=True):
        r = people - s - i
        ends = np.outer(stats.binom.pmf(k[: r + 1], r, wane), stats.binom.pmf(k, i, 1 - recover))
        for caught, chance in enumerate(stats.binom.pmf(k[: s + 1], s, risk(i))):
            to[s - caught :, caught:][: r + 1, : i + 1] += chance * ends[:, : i + 1]
    law = invariant_law(moves[:, *states.T])
    averages = [
        Average("ill", lambda x: x[:, 1], law @ states[:, 1]),
        Average("nobody ill", lambda x: x[:, 1] == 0, law[states[:, 1] == 0].sum()),
    ]
    model = sn.Simulator(
        step, variables=("S", "I", "R"), dt=1, bounds=(0, people), independent=True
    )
    return Case(model, averages, {"initial": [[people - 1, 1, 0]]}, memory=300)


def endemic(contact=0.5, recover=0.2, noise=0.4):
    """The share infected under a noisy contact rate (Gray and others' SIS equation).

    The density of a diffusion on a line is exp(∫ 2 drift / noise²) / noise².
    """
    x = (np.arange(200_000) + 0.5) / 200_000
    variance = (noise * x * (1 - x)) ** 2
    slope = 2 * (contact * x * (1 - x) - recover * x) / variance / len(x)
    density = np.exp((log := slope.cumsum() - slope / 2) - log.max()) / variance
    law = density / density.sum()
    averages = [
        Average("prevalence", lambda i: i, law @ x),
        Average("below 30%", lambda i: i < 0.3, law[x < 0.3].sum()),
    ]
    params = {"beta": contact, "gamma": recover, "s": noise}
    model = sn.SDE(
        "beta*I*(1 - I) - gamma*I", "s*I*(1 - I)", variables=("I",), params=params, bounds=(0, 1)
    )
    return Case(model, averages, {"initial": stats.uniform(0.01, 0.04)}, memory=60)


CASES = [wright_fisher, telegraph_gene, ricker, care_home, endemic]
