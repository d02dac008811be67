"""A rare event: the shares of two wells, and the chance of being on the barrier between them."""

import matplotlib.pyplot as plt
import numpy as np

import stationary as sn

model = sn.SDE("4 * x * (1 - x**2) - 0.1", "sqrt(2 / 12)", bounds=(-1.5, 1.5), dt=0.001)
result = sn.solve(model, n_particles=200_000, seed=0)

x = np.linspace(-1.5, 1.5, 3000)
exact = np.exp(-12 * ((x**2 - 1) ** 2 + 0.1 * x))
exact /= exact.sum()
assert result.converged
for name, event in {"right well": lambda x: x > 0, "top": lambda x: abs(x) < 0.2}.items():
    found, known = result.expect(event), exact[event(x)].sum()
    print(f"P({name}) = {found}, exact {known:.3g}")
    assert abs(found.value / known - 1) < 0.2

figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
sn.plot(result, ax=ax)
ax.plot(x, exact / (x[1] - x[0]), "k--", linewidth=1, label="exact")
ax.set(ylim=(1e-6, 10), yscale="log")
ax.legend()
figure.savefig("rare_event.png")
