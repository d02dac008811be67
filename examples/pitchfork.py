"""A pitchfork: as the noise falls, the particles choose a well. Switch branches to follow them."""

import math

import matplotlib.pyplot as plt

import stationary as sn

model = sn.SDE("x - x**3 - (x - mean(x))", "sigma", params={"sigma": 1.1}, dt=0.01)
symmetric = sn.continuation(model, "sigma", (1.1, 0.8), n_particles=10_000, seed=0)
(event,) = symmetric.events
side = sn.continuation(model, "sigma", (1.1, 0.8), initial=event, n_particles=10_000, seed=0)
print(symmetric, side, sep="\n")

figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
sn.plot(symmetric, ax=ax)
sn.plot(side, ax=ax)
figure.savefig("pitchfork.png")

exact = 2**1.5 * math.gamma(0.75) / math.gamma(0.25)  # where the variance is sigma² / 2
assert event.kind == "branch-point"
assert abs(event.value - exact) < 0.03
assert abs(side.results[-1].distribution.mean()) > 0.6
