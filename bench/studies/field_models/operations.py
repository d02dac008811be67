"""Queues, inventories and maintenance."""

import numpy as np
from scipy import integrate, stats

import stationary as sn

from .case import Average, Case, invariant_law


def call_centre(calls=9.5, agents=10, impatience=0.2):
    """Erlang A by Gillespie's method: a count, and a birth-death chain for the answer."""

    def leaving(n):
        return np.minimum(n, agents) + impatience * np.maximum(n - agents, 0)

    def step(n, horizon, rng):
        clock = np.zeros(len(n))
        while True:
            rate = calls + leaving(n)
            clock += rng.exponential(1 / rate)
            due = clock < horizon
            if not due.any():
                return n
            n += due * np.where(rng.random(len(n)) * rate < calls, 1, -1)

    n = np.arange(200)
    law = np.cumprod(np.r_[1, calls / leaving(n[1:])])
    law /= law.sum()
    averages = [
        Average("must wait", lambda n: n >= agents, law[agents:].sum()),
        Average("waiting", lambda n: np.maximum(n - agents, 0), law @ np.maximum(n - agents, 0)),
    ]
    model = sn.Simulator(step, variables=("callers",), bounds=(0, None), independent=True)
    return Case(model, averages, {"initial": [0]}, memory=40)


def waiting_times(load=0.8, spread=1.0):
    """Lindley's recursion with lognormal service: a point mass at zero and a long tail.

    One period is one customer. The mean is Pollaczek and Khinchine's.
    """

    def step(wait, horizon, rng):
        for _ in range(round(horizon)):
            service = rng.lognormal(-(spread**2) / 2, spread, len(wait))
            wait = np.maximum(wait + service - rng.exponential(1 / load, len(wait)), 0)
        return wait

    averages = [
        Average("wait", lambda w: w, load * np.exp(spread**2) / (2 * (1 - load))),
        Average("no wait", lambda w: w == 0, 1 - load),
    ]
    model = sn.Simulator(step, variables=("wait",), dt=1, bounds=(0, None), independent=True)
    return Case(model, averages, {"initial": np.zeros(1000)}, memory=1000)


def tandem_line(arrivals=1.0, first=1.25, second=1.6):
    """Two stations in a row, by uniformisation. Jackson's law is a product of geometric ones."""
    total = arrivals + first + second

    def step(q, horizon, rng):
        ticks = rng.poisson(total * horizon, len(q))
        for tick in range(ticks.max()):
            u = np.where(tick < ticks, total * rng.random(len(q)), np.nan)
            passed = (arrivals <= u) & (u < arrivals + first) & (q[:, 0] > 0)
            done = (u >= arrivals + first) & (q[:, 1] > 0)
            q[:, 0] += 1.0 * (u < arrivals) - passed
            q[:, 1] += 1.0 * passed - done
        return q

    a, b = arrivals / first, arrivals / second
    averages = [
        Average("jobs", lambda q: q.sum(axis=1), a / (1 - a) + b / (1 - b)),
        Average("empty", lambda q: q.sum(axis=1) == 0, (1 - a) * (1 - b)),
    ]
    start = np.random.default_rng(0).poisson(2, (1000, 2))
    model = sn.Simulator(step, dim=2, bounds=(0, None), independent=True)
    return Case(model, averages, {"initial": start}, memory=400)


def load_balancer(arrive=0.27, serve=0.3):
    """Servers that interact: a job joins the shorter of its own queue and a random other one.

    The answer iterates the mean-field equations for the shares of each length.
    """

    def step(q, horizon, rng):
        n = len(q)
        for _ in range(round(horizon)):
            own = np.flatnonzero(rng.random(n) < arrive)
            other = rng.integers(n, size=len(own))
            q += np.bincount(np.where(q[other] < q[own], other, own), minlength=n)
            q -= (q > 0) & (rng.random(n) < serve)
        return q

    k = np.arange(30)
    law = 1.0 * (k == 0)
    for _ in range(3000):
        longer = 1 - law.cumsum()
        kept, sent = arrive * (longer + law), arrive * np.maximum(longer, 0)
        gain = k - k[:, None]
        moves = (1 - kept[:, None]) * stats.poisson.pmf(gain, sent[:, None])
        law = law @ (moves + kept[:, None] * stats.poisson.pmf(gain - 1, sent[:, None]))
        served = serve * law[1:]
        law = law - np.r_[0, served] + np.r_[served, 0]
    averages = [Average("length", lambda q: q, law @ k), Average("idle", lambda q: q == 0, law[0])]
    model = sn.Simulator(step, variables=("jobs",), dt=1, bounds=(0, None))
    return Case(model, averages, {"initial": np.arange(4)}, memory=600)


def warehouse(reorder=12, batch=30, demand=4.0, lead=3):
    """An (r, Q) policy with lost sales: the stock, and the days until a delivery (0 if none)."""

    def day(stock, days, wanted):
        stock = np.maximum(stock + batch * (days == 1) - wanted, 0)
        days = np.maximum(days - 1, 0)
        return stock, np.where((days == 0) & (stock <= reorder), lead, days)

    def step(x, horizon, rng):
        stock, days = x.T
        for _ in range(round(horizon)):
            stock, days = day(stock, days, rng.poisson(demand, len(x)))
        return np.column_stack([stock, days])

    top = reorder + batch
    stock, days = np.divmod(np.arange((top + 1) * (lead + 1)), lead + 1)
    moves = np.zeros((len(stock), len(stock)))
    for wanted in range(40):
        left, due = day(stock, days, wanted)
        to = np.minimum(left, top) * (lead + 1) + due
        moves[np.arange(len(stock)), to] += stats.poisson.pmf(wanted, demand)
    law = invariant_law(moves)
    averages = [
        Average("stock", lambda x: x[:, 0], law @ stock),
        Average("sold out", lambda x: x[:, 0] == 0, law[stock == 0].sum()),
    ]
    model = sn.Simulator(step, variables=("stock", "days"), dt=1, independent=True)
    return Case(model, averages, {"initial": [[batch, 0]]}, memory=150)


def reservoir(capacity=400.0, release=95.0):
    """Moran's dam, in whole years: point masses at empty and at full."""
    inflow = stats.gamma(3, scale=100 / 3)

    def step(volume, horizon, rng):
        for _ in range(round(horizon)):
            volume = np.clip(volume + rng.gamma(3, 100 / 3, len(volume)) - release, 0, capacity)
        return volume

    # The two point masses are states of their own, beside 2,000 cells.
    edges = np.linspace(0, capacity, 2001)
    levels = np.r_[0, (edges[1:] + edges[:-1]) / 2, capacity]
    below = inflow.cdf(edges - levels[:, None] + release)
    law = invariant_law(np.diff(below, prepend=0, append=1))
    averages = [
        Average("dry", lambda v: v == 0, law[0]),
        Average("spilling", lambda v: v == capacity, law[-1]),
    ]
    model = sn.Simulator(step, bounds=(0, capacity), independent=True)
    options = {"initial": stats.uniform(0, capacity), "horizon": 2}
    return Case(model, averages, options, memory=100)


def machine_ages(life=1000.0, shape=2.5, limit=900.0):
    """Weibull parts, replaced on failure or at an age limit, in hours: a timer, and no diffusion.

    By renewal theory the density of ages is proportional to the survival function.
    """

    def step(age, horizon, rng):
        left = np.full(len(age), float(horizon))
        while left.any():
            fails = life * ((age / life) ** shape + rng.exponential(size=len(age))) ** (1 / shape)
            run = np.minimum(fails, limit) - age
            age = np.where(run <= left, 0, age + left)
            left = np.maximum(left - run, 0)
        return age

    def moment(power, start=0):
        return integrate.quad(lambda t: t**power * np.exp(-((t / life) ** shape)), start, limit)[0]

    averages = [
        Average("age", lambda t: t, moment(1) / moment(0)),
        Average("older than 800", lambda t: t > 800, moment(0, 800) / moment(0)),
    ]
    model = sn.Simulator(step, bounds=(0, limit), independent=True)
    return Case(model, averages, {"initial": stats.uniform(0, 200)}, memory=20_000)


def congestion(capacity=20.0):
    """TCP windows that grow by one or halve, and a router's loss rate, which they all share."""

    def step(window, loss, horizon, rng):
        for _ in range(round(horizon)):
            dropped = rng.random(len(window)) < 1 - np.exp(-max(loss, 0) * window)
            window = np.where(dropped, np.maximum(window / 2, 1), window + 1)
            loss += 0.1 * (0.01 * (window.mean() / capacity) ** 2 - loss)
        return window, loss

    # From 50,000 flows over 4,000 periods, with standard errors of 0.001 and 0.00003.
    averages = [Average("window", lambda w: w, 15.999), Average("small", lambda w: w < 8, 0.09433)]
    model = sn.Simulator(step, variables=("window",), dt=1, bounds=(1, None), shared=0.01)
    return Case(model, averages, {"initial": np.linspace(1, 30, 500)}, memory=200)


CASES = [
    call_centre,
    waiting_times,
    tandem_line,
    load_balancer,
    warehouse,
    reservoir,
    machine_ages,
    congestion,
]
