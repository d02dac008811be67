"""Whole numbers: molecules that a gene makes in bursts, and that decay one by one."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import stationary as sn


def step(count, horizon, rng, *, rate, size):
    count = rng.binomial(count.astype(int), np.exp(-horizon))
    owner = np.repeat(np.arange(len(count)), rng.poisson(rate * horizon, len(count)))
    made = rng.geometric(1 / (1 + size), len(owner)) - 1
    left = rng.binomial(made, np.exp(-rng.uniform(0, horizon, len(owner))))
    return count + np.bincount(owner, left, len(count))


model = sn.Simulator(step, params={"rate": 3.0, "size": 2.0}, bounds=(0, None), independent=True)
result = sn.solve(model, initial=np.arange(10), horizon=1.0, seed=0)
print(result)

counts = np.arange(26)
found, exact = result.distribution.pdf(counts), stats.nbinom(3, 1 / 3).pmf(counts)
figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
ax.bar(counts, found, color="#56B4E9", label="computed")
ax.plot(counts, exact, "k.", label="exact")
ax.set(xlabel="molecules", ylabel="probability")
ax.legend()
figure.savefig("counts.png")

assert result.converged
assert np.abs(found - exact).max() < 0.005
