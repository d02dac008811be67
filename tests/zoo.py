"""Models that the library does not ship, each with its exact steady state.

The tests and the studies in bench/ share them.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg, stats

import stationary as sn
from stationary._models.dynamics import dynamics_of
from stationary._reference import catalogue
from stationary._reference.distances import levels, wasserstein
from stationary._reference.state import ExactState


@dataclass(frozen=True)
class Case:
    model: Any
    exact: Any
    """An `ExactState`, or a frozen SciPy distribution."""
    options: dict = field(default_factory=dict)

    def solve(self, **options):
        return sn.solve(self.model, **{**self.options, **options})

    @property
    def mean(self):
        return self.exact.mean() if callable(self.exact.mean) else self.exact.mean

    @property
    def cov(self):
        if isinstance(self.exact, ExactState):
            return np.atleast_2d(self.exact.cov())
        return np.atleast_2d(self.exact.var() if hasattr(self.exact, "var") else self.exact.cov)

    @property
    def std(self):
        return np.sqrt(np.diag(self.cov).mean())

    def distance(self, found):
        """W2. Between Gaussians in more dimensions, the sliced W2 of their moments."""
        if isinstance(self.exact, ExactState):
            return wasserstein(found, self.exact)
        if found.dim == 1:
            p, weights = levels()
            return np.sqrt(weights @ (found.quantile(p) - self.exact.ppf(p)) ** 2)
        ways = np.random.default_rng(0).normal(size=(500, found.dim))
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
        ours, exact = (np.sqrt(np.sum(ways @ c * ways, axis=1)) for c in (found.cov(), self.cov))
        return np.sqrt(np.mean((ways @ (found.mean() - self.mean)) ** 2 + (ours - exact) ** 2))

    def mismatch(self, found):
        """The largest error of a mean or covariance, in units that make the exact one white."""
        white = np.linalg.inv(np.linalg.cholesky(self.cov))
        spread = white @ np.atleast_2d(found.cov()) @ white.T - np.eye(found.dim)
        return max(np.abs(white @ np.atleast_1d(found.mean() - self.mean)).max(), abs(spread).max())


def built_in(name, **options):
    model = getattr(sn.models, name)()
    return Case(model, catalogue.steady_state(name, model.params), options)


def ornstein_uhlenbeck(shift=3.0, scale=1.0, rate=1.0, **options):
    params = {"shift": shift, "scale": scale, "rate": rate}
    model = sn.SDE("rate * (shift - x)", "scale * sqrt(2 * rate)", params=params, dt=1e-3 / rate)
    return Case(model, stats.norm(shift, scale / np.sqrt(1 - 0.5e-3)), options)


def logistic_tails():
    return Case(sn.SDE("-tanh(x / 2)", np.sqrt(2), dt=2e-3), stats.logistic())


def student():
    return Case(sn.SDE("-4.5 * x / (8 + x**2)", 1.0, dt=4e-3), stats.t(8))


def square_root():
    model = sn.SDE("2 - x", "sqrt(x)", bounds=(0, np.inf))
    return Case(model, stats.gamma(4, scale=0.5))


def queue():
    return Case(sn.SDE(-1, 1, bounds=(0, np.inf), dt=5e-4), stats.expon(scale=0.5))


def allele_frequency():
    model = sn.SDE("1.5 * (1 - x) - 2.5 * x", "sqrt(x * (1 - x))", bounds=(0, 1), dt=2e-4)
    return Case(model, stats.beta(3, 5))


def harvested_population():
    model = sn.SDE("x * (1 - x)", "0.5 * x", bounds=(0, np.inf))
    return Case(model, stats.gamma(7, scale=1 / 8))


def washboard():
    """A tilted periodic potential, round which a current flows."""
    model = sn.SDE("0.5 - sin(x)", 1.0, bounds=(0, 2 * np.pi), boundary="periodic")
    ahead = (np.arange(400) + 0.5) * 2 * np.pi / 400

    def energy(x):
        rise = -0.5 * ahead - np.cos(x[..., None] + ahead) + np.cos(x[..., None])
        return -np.log(np.exp(2 * rise).sum(axis=-1))

    return Case(model, ExactState(energy, [(0, 2 * np.pi)], None, periodic=True))


def herd():
    """Unbounded, and coupled through the mean and through the variance."""
    model = sn.SDE("1 - x + 0.5 * mean(x)", "sqrt(1 + mean(x**2) - mean(x)**2)")
    return Case(model, stats.norm(2, np.sqrt(1 / (1 - 1e-3))))


def linear(drift, noise, dt=1e-3):
    """dX = drift X dt + noise dW. The covariance is that of Euler's scheme."""
    drift, noise = np.array(drift, float), np.array(noise, float)
    names = ("x", "y", "z")[: len(drift)]
    terms = [" + ".join(f"{a} * {x}" for a, x in zip(row, names, strict=True)) for row in drift]
    model = sn.SDE(terms, noise.tolist(), variables=names, dt=dt)
    kicks = noise @ noise.T if noise.ndim == 2 else np.diag(noise**2)
    cov = linalg.solve_discrete_lyapunov(np.eye(len(drift)) + dt * drift, dt * kicks)
    return Case(model, _Gaussian(np.zeros(len(drift)), cov))


@dataclass(frozen=True)
class _Gaussian:
    """SciPy's refuses covariances of very different scales."""

    mean: Any
    cov: Any


def vortex():
    return linear([[-1, 3], [-2, -0.5]], [1, 0.5], dt=2e-3)


def needle():
    """Correlated by 0.99, with scales a million apart."""
    return linear([[-1, 0], [0, -1]], [[1e3, 0], [0.99e-3, 0.141e-3]], dt=2e-3)


def oscillator():
    """Noise on the velocity alone."""
    return linear([[0, 1], [-2, -1]], [0, 1], dt=2e-3)


def chain():
    return linear([[-1, 1, 0], [-1, -1, 0.5], [0.5, 0, -0.7]], [1, 0.5, 0.3], dt=4e-3)


def bursts_of_the_check(model):
    """Five, and for independent particles those of the scouts, on a speed for each variable."""
    dynamics = dynamics_of(model)
    return 5 + 110 * dynamics.domain.dim * dynamics.traits.independent


def relax(x, horizon, rng):
    """An Ornstein-Uhlenbeck process towards N(1, 1), simulated exactly."""
    decay = np.exp(-horizon)
    return 1 + (x - 1) * decay + np.sqrt(1 - decay**2) * rng.standard_normal(x.shape)


def black_box(step=relax, **traits):
    return Case(sn.Simulator(step, **traits), stats.norm(1, 1))


def birth_death(mean=12.0, **traits):
    def step(x, horizon, rng):
        survival = np.exp(-horizon)
        return rng.binomial(x.astype(int), survival) + rng.poisson(mean * (1 - survival), len(x))

    return Case(sn.Simulator(step, bounds=(0, np.inf), **traits), stats.poisson(mean))


def wealth_exchange():
    """Random pairs split their joint wealth at random, which conserves the total."""

    def step(x, horizon, rng):
        for _ in range(rounds := int(np.ceil(2 * horizon))):
            a, b = rng.permutation(len(x))[: len(x) // 2 * 2].reshape(2, -1)
            meet = rng.random(len(a)) < horizon / rounds
            pot, share = (x[a] + x[b])[meet], rng.random(len(a))[meet]
            x[a[meet]], x[b[meet]] = share * pot, (1 - share) * pot
        return x

    options = {"initial": stats.uniform(1, 2)}
    return Case(sn.Simulator(step, bounds=(0, np.inf)), stats.expon(scale=2), options)


def restarts():
    """In each period a `share` of the particles restarts from 0. The rest follow the mean."""

    def step(x, horizon, rng, *, share):
        for _ in range(round(horizon)):
            x = 0.5 * x + 0.2 * x.mean() + 0.3 + rng.standard_normal(len(x))
            x[rng.random(len(x)) < share] = 0
        return x

    return sn.Simulator(step, params={"share": 0.05}, dt=1)


def restarts_mean(share):
    return 0.3 * (1 - share) / (1 - 0.7 * (1 - share))


def switch_rule(mean):
    return 2 * np.tanh(mean)


def toggle():
    """A black box whose mean m obeys m = push + 2 tanh(m): an S-shaped curve with two folds."""

    def step(x, horizon, rng, *, push):
        count = int(np.ceil(horizon / 0.1))
        decay = np.exp(-horizon / count)
        for _ in range(count):
            target = push + switch_rule(x.mean())
            x = target + (x - target) * decay + np.sqrt(1 - decay**2) * rng.standard_normal(len(x))
        return x

    return sn.Simulator(step, params={"push": 0.0})


TOGGLE_FOLD = np.sqrt(2) - np.arccosh(np.sqrt(2))


def numpy_chemotaxis(x, horizon, rng, *, dt):
    steps = int(np.ceil(horizon / dt))
    dt = horizon / steps
    for _ in range(steps):
        signal = np.tanh(x) ** 2
        x += (1 + signal / 2) * (1 - signal) * dt + np.sqrt(0.2 * dt) * rng.normal(size=len(x))
        x = 2 * x.clip(-10, 10) - x
    return x


def slow_black_box(dt=0.1, **traits):
    """Chemotaxis, whose slowest mode takes 66 bursts to relax."""
    model = sn.Simulator(numpy_chemotaxis, params={"dt": dt}, bounds=(-10, 10), **traits)
    start = stats.truncnorm(-7.5, 2.5, loc=5, scale=2)
    return Case(model, built_in("chemotaxis").exact, {"initial": start, "horizon": 1.0})
