"""Small deterministic models with known answers."""

import math

import numpy as np

import stationary as sn


def ode(rate, *, dt=0.05, conserved=None, **params):
    """A `Timestepper` for du/dt = rate(u, **params), by the classical Runge-Kutta method."""

    def step(u, horizon, **values):
        steps = math.ceil(horizon / dt)
        h = horizon / steps
        for _ in range(steps):
            a = np.asarray(rate(u, **values))
            b = np.asarray(rate(u + h / 2 * a, **values))
            c = np.asarray(rate(u + h / 2 * b, **values))
            u = u + h / 6 * (a + 2 * b + 2 * c + np.asarray(rate(u + h * c, **values)))
        return u

    return sn.Timestepper(step, params=params, conserved=conserved)


def brusselator(b):
    """Steady at (1, b). The rates solve s² + (2 - b) s + 1 = 0: a Hopf point at b = 2."""

    def rate(u, b):
        x, y = u
        return 1 - (b + 1) * x + x * x * y, b * x - x * x * y

    return ode(rate, b=b)


def relaxation(rates, target=1.0):
    """Each entry tends to its target at its own rate."""
    return sn.Timestepper(lambda u, h: target + (u - target) * np.exp(-np.asarray(rates) * h))
