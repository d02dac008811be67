"""sdeint as the simulator: logistic growth in a noisy environment. Needs `pip install sdeint`.

dX = X (growth - X) dt + sigma X dW has a gamma distribution as its steady state.
"""

import numpy as np
import sdeint
from scipy import stats

import stationary as sn

TIME_STEP = 0.01
BATCH = 200  # sdeint wants a dense noise matrix, so it gets a few particles at a time


def step(x, horizon, rng, *, growth, sigma):
    steps = int(np.ceil(horizon / TIME_STEP))
    times = np.linspace(0, horizon, steps + 1)
    # Drawn for all particles at once, so that the increments can be structured noise.
    increments = rng.normal(0, np.sqrt(horizon / steps), (steps, len(x)))
    for start in range(0, len(x), BATCH):
        rows = slice(start, start + BATCH)
        x[rows] = sdeint.itoEuler(
            lambda y, t: y * (growth - y),
            lambda y, t: np.diag(sigma * y),
            x[rows],
            times,
            dW=increments[:, rows],
        )[-1]
    return x


growth, sigma = 1.0, 0.5
model = sn.Simulator(
    step, params={"growth": growth, "sigma": sigma}, bounds=(0, None), independent=True
)
result = sn.solve(model, initial=stats.uniform(0, 3), horizon=0.5, n_particles=20_000, seed=0)
print(result)

exact = stats.gamma(2 * growth / sigma**2 - 1, scale=sigma**2 / 2)
levels = np.linspace(0.05, 0.95, 19)
worst = np.abs(result.distribution.quantile(levels) - exact.ppf(levels)).max()
print(f"exact mean {exact.mean():.4f}, std {exact.std():.4f}; quantiles differ by {worst:.4f}")
assert result.converged
assert worst < 0.02
