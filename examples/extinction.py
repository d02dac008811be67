"""An extinction time: how long an infection without immunity lasts among N people."""

import matplotlib.pyplot as plt
import numpy as np

import stationary as sn

REACTIONS = [("S + I -> 2 I", "2 * S * I / N"), ("I -> S", "I")]


def exact_time(size):
    """The sum of the mean times to go from i infected to i - 1, starting from half of all."""
    down = np.zeros(size + 2)
    for i in range(size, 0, -1):
        down[i] = (1 + 2 * i * (size - i) / size * down[i + 1]) / i
    return down[: size // 2 + 1].sum()


figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
sizes = range(20, 111, 2)
ax.semilogy(sizes, [exact_time(size) for size in sizes], "k--", linewidth=1, label="exact")
for size in (40, 100):
    species = {"S": size - size // 2, "I": size // 2}
    model = sn.Reactions(REACTIONS, species=species, params={"N": size})
    found = sn.passage_time(model, start=None, target="I == 0", tol=0.07, seed=0)
    print(f"N = {size}: {found.time}; exactly {exact_time(size):.4g}")
    points = ax.errorbar(size, found.time.value, 2 * found.time.error, fmt="o", color="#0072B2")
    assert found.converged
    assert abs(found.time.value / exact_time(size) - 1) < 0.3

points.set_label("computed")
ax.set(xlabel="people", ylabel="mean time to extinction, in infectious periods")
ax.legend()
figure.savefig("extinction.png")
