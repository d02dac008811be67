"""The two PDE steppers, against the same schemes in Numba."""

import functools

import numpy as np

import stationary as sn

from ._harness import Comparison


def _chemotaxis(start):
    u, width, diffusion, dt = start.copy(), 0.02, 0.1, 1e-3
    square = np.tanh(np.linspace(-10, 10, len(u) + 1)[1:-1]) ** 2
    peclet = (1 + square / 2) * (1 - square) * width / diffusion
    leftward = dt * diffusion / width**2 * peclet / np.expm1(peclet)
    rightward, moved = leftward * np.exp(peclet), np.zeros(len(u) + 1)
    for _ in range(1000):
        for i in range(len(u) - 1):
            moved[i + 1] = rightward[i] * u[i] - leftward[i] * u[i + 1]
        for i in range(len(u)):
            u[i] += moved[i] - moved[i + 1]
    return u


def _traders(start):
    u, width, dt = start.copy(), 0.02, 1e-4
    g, up, down, base = 38.0, 0.075, -0.072, 20.0
    faces, flux = np.linspace(-1, 1, len(u) + 1), np.zeros(len(u) + 1)
    for _ in range(10_000):
        top, bottom = (9 * u[-1] - u[-2]) / (6 * width), (9 * u[0] - u[1]) / (6 * width)
        variance = base * (up**2 + down**2) / (1 - g * (top * up**2 + bottom * down**2))
        buys, sells = variance * top, variance * bottom
        push = (base + g * buys) * up + (base + g * sells) * down
        for i in range(len(u) - 1):
            slope = (u[i + 1] - u[i]) / width
            flux[i + 1] = 0.5 * ((push - faces[i + 1]) * (u[i] + u[i + 1]) - variance * slope)
        flux[0], flux[-1] = -sells, buys
        for i in range(len(u)):
            u[i] += dt / width * (flux[i] - flux[i + 1])
        for i in len(u) // 2 - 1, len(u) // 2:
            u[i] += dt / width * (buys + sells) / 2
    return u


def rows():
    import numba

    same = functools.partial(np.testing.assert_allclose, atol=1e-9)
    for make, peer in (sn.models.chemotaxis_pde, _chemotaxis), (sn.models.traders_pde, _traders):
        model = make()
        start = model._defaults.initial()
        compiled = functools.partial(numba.njit(peer, fastmath=True, error_model="numpy"), start)
        ours = functools.partial(model.advance, start, 1.0)
        yield Comparison(f"one burst of {make.__name__}", ours, {"Numba": compiled}, check=same)
