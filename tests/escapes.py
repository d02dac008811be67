"""Models whose passage times and escape rates are known exactly."""

from dataclasses import dataclass, field

import numpy as np
from scipy import integrate

import stationary as sn
import walker_zoo


@dataclass
class Escape:
    model: object
    start: object
    condition: object
    truth: float
    """The mean time, or with `inside` the rate."""
    inside: bool = False
    options: dict = field(default_factory=dict)

    def solve(self, **options):
        options = self.options | options
        if self.inside:
            return sn.solve(self.model, initial=self.start, inside=self.condition, **options)
        return sn.passage_time(self.model, self.start, self.condition, **options)

    def estimate(self, found):
        return found.escape_rate if self.inside else found.time


def diffusion_time(potential, diffusion, start, end, lower):
    """T = ∫ dy exp(V(y)/D) / D ∫ dz exp(-V(z)/D), from `start` to `end` and `lower` to y."""
    x = np.linspace(lower, end, 40_001)
    below = integrate.cumulative_trapezoid(np.exp(-potential(x) / diffusion), x, initial=0)
    total = integrate.cumulative_trapezoid(np.exp(potential(x) / diffusion) * below, x, initial=0)
    return (total[-1] - np.interp(start, x, total)) / diffusion


def birth_death_time(births, deaths, start):
    """To state 0, for the rates out of the states 1, 2, ..., of which the last has no births."""
    down = [0.0]
    for birth, death in zip(births[::-1], deaths[::-1], strict=True):
        down.append((1 + birth * down[-1]) / death)
    return sum(down[:0:-1][:start])


def double_well(barrier=10, start=-1.0, end=0.9, dt=0.002):
    diffusion = 0.25 / barrier
    time = diffusion_time(lambda x: x**4 / 4 - x**2 / 2, diffusion, start, end, -2.2)
    return Escape(sn.SDE("x - x**3", np.sqrt(2 * diffusion), dt=dt), start, f"x > {end}", time)


def mueller_brown():
    """The time is from finite volumes on a fine grid."""
    terms = [(-200, -1, 0, -10, 1, 0), (-100, -1, 0, -10, 0, 0.5)]
    terms += [(-170, -6.5, 11, -6.5, -0.5, 1.5), (15, 0.7, 0.6, 0.7, -1, 1)]

    def drift(x, y):
        along_x = along_y = 0
        for height, a, b, c, x0, y0 in terms:
            u, v = x - x0, y - y0
            energy = height * np.exp(a * u**2 + b * u * v + c * v**2)
            along_x = along_x - energy * (2 * a * u + b * v)
            along_y = along_y - energy * (b * u + 2 * c * v)
        return along_x, along_y

    model = sn.SDE(drift, 20**0.5, variables=("x", "y"), dt=1e-5)
    return Escape(model, [-0.558, 1.441], "(x - 0.623)**2 + (y - 0.028)**2 < 0.01", 197.8)


def schloegl():
    return Escape(sn.models.schloegl(), 4, "X >= 92", 298.23)


def toggle_switch():
    """The rate of flips is that of Allen, Warren and ten Wolde (2005)."""
    model = sn.models.toggle_switch()
    return Escape(model, None, "B + 2*B2 + 2*OB2 - A - 2*A2 - 2*OA2 >= 25", 1 / 9.4e-7)


def sis(size=60, contact=2.0):
    """An epidemic without immunity, from its endemic level to extinction."""
    reactions = [("S + I -> 2 I", "b*S*I/N"), ("I -> S", "I")]
    ill, start = np.arange(1.0, size + 1), round(size * (1 - 1 / contact))
    model = sn.Reactions(
        reactions, species={"S": size - start, "I": start}, params={"b": contact, "N": size}
    )
    time = birth_death_time(contact * ill * (size - ill) / size, ill, start)
    return Escape(model, None, "I == 0", time)


def brownian(dt=0.001):
    return Escape(sn.SDE("0", 1, dt=dt), 0.0, "abs(x) < 1", np.pi**2 / 8, inside=True)


def opaque_brownian():
    def step(x, horizon, rng):
        return x + np.sqrt(horizon) * rng.standard_normal(len(x))

    model = sn.Simulator(step, independent=True)
    return Escape(model, 0.0, lambda x: abs(x) < 1, np.pi**2 / 8, inside=True)


def opaque_double_well(barrier=6, dt=0.02):
    """A black box that rounds the horizon to its own steps, and does not say so."""

    def step(x, horizon, rng):
        for _ in range(round(horizon / dt)):
            kicks = np.sqrt(0.5 / barrier * dt) * rng.standard_normal(len(x))
            guess = x + (x - x * x * x) * dt + kicks
            x = x + (x - x * x * x + guess - guess * guess * guess) * dt / 2 + kicks
        return x

    time = double_well(barrier).truth
    return Escape(sn.Simulator(step, independent=True), -1.0, lambda x: x > 0.9, time)


def far_tail(dim=12, level=5.0):
    """The last and fastest of many independent variables."""
    names = [f"u{k}" for k in range(dim)]
    rates = np.geomspace(0.3, 1, dim)
    drift = [f"-{rate}*{u}" for rate, u in zip(rates, names, strict=True)]
    model = sn.SDE(drift, list(np.sqrt(2 * rates)), variables=names, dt=0.002)
    time = diffusion_time(lambda x: x**2 / 2, 1, 0, level, -8)
    return Escape(model, np.zeros(dim), f"{names[-1]} > {level}", time)


def lattice_flip(sign):
    """To the well of this sign, from the other. The time is not known."""
    model = walker_zoo.lattice().model
    total = " + ".join(f"u{k}" for k in range(16))
    return Escape(model, np.full(16, -sign), f"{sign}*({total})/16 > 0.8", np.nan)


def with_inertia(friction=1.0):
    """Kramers' particle at 5 kT. Its time is not known exactly."""
    noise = [0, np.sqrt(0.1 * friction)]
    model = sn.SDE(["v", f"x - x**3 - {friction}*v"], noise, variables=("x", "v"), dt=0.01)
    return Escape(model, [-1, 0], "x > 0.9", np.nan)
