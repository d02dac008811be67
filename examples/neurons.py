"""A black box: noisy integrate-and-fire neurons, where each spike excites all the others."""

import matplotlib.pyplot as plt
import numpy as np

import stationary as sn


def step(v, horizon, rng, *, drive, coupling):
    steps = int(np.ceil(horizon / 0.02))
    dt = horizon / steps
    for _ in range(steps):
        v += (drive - v) * dt + 0.4 * np.sqrt(dt) * rng.standard_normal(len(v))
        fired = v >= 1
        v[fired] = 0
        v += coupling * fired.mean()
    return v


model = sn.Simulator(step, params={"drive": 0.8, "coupling": 0.3})
result = sn.solve(model, n_particles=50_000, seed=0)
print(result)
direct = model.advance(np.zeros(50_000), 10.0, seed=1)

figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
sn.plot(result, ax=ax)
ax.hist(direct, 50, density=True, histtype="step", color="black", label="a long run")
ax.set_xlabel("membrane potential")
ax.legend()
figure.savefig("neurons.png")

assert result.converged
assert abs(result.distribution.mean() - direct.mean()) < 0.006
assert abs(result.distribution.std() - direct.std()) < 0.006
