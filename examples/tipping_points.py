"""Tipping points: particles in two wells pull each other along, while a bias tilts the wells."""

import numpy as np

import stationary as sn

model = sn.SDE(drift="x - x**3 - (x - mean(x)) + bias", noise=0.7, params={"bias": 0.05}, dt=0.002)
branch = sn.continuation(model, "bias", (-0.2, 0.2), n_particles=20_000, seed=0)
print(branch)
sn.plot(branch).savefig("tipping_points.png")

# The exact density is exp((field x - x⁴/4) / D), where field = mean + bias and D = noise² / 2.
x, field = np.linspace(-3, 3, 601), np.linspace(0, 1, 501)
density = np.exp((np.outer(field, x) - x**4 / 4) / (0.7**2 / 2))
fold = np.max(density @ x / density.sum(axis=1) - field)
print(f"exact folds at ±{fold:.4f}")
assert [event.kind for event in branch.events] == ["fold", "fold"]
assert np.allclose([event.value for event in branch.events], [fold, -fold], atol=0.003)
