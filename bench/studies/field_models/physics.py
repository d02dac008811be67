"""Active particles, noisy maps and climate."""

import numpy as np
from scipy import optimize, stats

import stationary as sn

from .case import Average, Case, boltzmann


def run_and_tumble(width=100.0, speed=20.0, reversals=0.5):
    """Bacteria in a channel, in µm and s. They push against a wall until they turn round.

    The flux into a wall balances the reversals there, which gives the share at the walls.
    """

    def step(x, horizon, rng):
        place, heading = x.T
        left = np.full(len(x), float(horizon))
        while left.any():
            wait = rng.exponential(1 / reversals, len(x))
            run = np.minimum(wait, left)
            place = np.clip(place + speed * heading * run, 0, width)
            heading = np.where(wait < left, -heading, heading)
            left -= run
        return np.column_stack([place, heading])

    stuck = speed / (speed + reversals * width)
    averages = [
        Average("at a wall", lambda x: (x[:, 0] == 0) | (x[:, 0] == width), stuck),
        Average("middle half", lambda x: abs(x[:, 0] - width / 2) < width / 4, (1 - stuck) / 2),
    ]
    rng = np.random.default_rng(0)
    start = np.column_stack([rng.uniform(0, width, 1000), rng.choice([-1, 1], 1000)])
    model = sn.Simulator(step, dim=2, bounds=[(0, width), (-1, 1)], independent=True)
    return Case(model, averages, {"initial": start}, memory=50)


def trapped_swimmer(speed=5.0, stiffness=1.0, diffusion=0.05, turning=0.2):
    """An active Brownian particle in a harmonic trap lives on a thin twisted ring."""
    model = sn.SDE(
        ["v*cos(angle) - k*x", "v*sin(angle) - k*y", 0],
        ["sqrt(2*D)", "sqrt(2*D)", "sqrt(2*Dr)"],
        variables=("x", "y", "angle"),
        params={"v": speed, "k": stiffness, "D": diffusion, "Dr": turning},
        bounds=[None, None, (0, 2 * np.pi)],
        boundary=("reflect", "reflect", "periodic"),
        dt=0.005,
    )
    square = 2 * diffusion / stiffness + speed**2 / (stiffness * (stiffness + turning))
    return Case(model, [Average("r²", lambda p: p[:, 0] ** 2 + p[:, 1] ** 2, square)], memory=20)


def marching_locusts(noise=0.8):
    """Each velocity relaxes to a function of the swarm's mean, as in Czirók's model."""
    model = sn.SDE("tanh(2*mean(u)) - u", noise, variables=("u",), dt=0.005)
    march = optimize.brentq(lambda u: np.tanh(2 * u) - u, 0.1, 2)
    averages = [
        Average("velocity", lambda u: u, march),
        Average("backwards", lambda u: u < 0, stats.norm.cdf(0, march, noise / np.sqrt(2))),
    ]
    return Case(model, averages, {"initial": stats.norm(0.5, 0.3)}, memory=15)


def henon(a=1.3, b=0.3, noise=0.01):
    """Hénon's map with bounded noise: a thin, folded attractor."""

    def step(p, horizon, rng):
        x, y = p.T
        for _ in range(round(horizon)):
            x, y = 1 - a * x**2 + y + rng.uniform(-noise, noise, len(p)), b * x
        return np.column_stack([x, y])

    # From 20,000 orbits of 10,000 steps, with standard errors of 0.00002.
    averages = [
        Average("x", lambda p: p[:, 0], 0.33181),
        Average("x < 0", lambda p: p[:, 0] < 0, 0.29837),
    ]
    start = np.random.default_rng(0).uniform(-0.1, 0.1, (1000, 2))
    model = sn.Simulator(step, variables=("x", "y"), dt=1, independent=True)
    return Case(model, averages, {"initial": start}, memory=101)


def ice_ages(noise=2.6):
    """An energy balance in kelvin. The start is warm, and most of the mass is in the cold well."""
    model = sn.SDE("-(T - 262)*(T - 277)*(T - 290)/400", noise, variables=("T",), dt=0.01)
    kelvin = 240 + 0.001 * (np.arange(70_000) + 0.5)
    potential = np.polynomial.Polynomial.fromroots([262, 277, 290]).integ(lbnd=277)(kelvin) / 400
    law = boltzmann(2 * potential / noise**2)
    averages = [
        Average("warm", lambda t: t > 277, law[kelvin > 277].sum()),
        Average("anomaly", lambda t: t - 288, law @ kelvin - 288),
    ]
    return Case(model, averages, {"initial": stats.norm(289, 1)}, memory=10_000)


CASES = [run_and_tumble, trapped_swimmer, marching_locusts, henon, ice_ages]
