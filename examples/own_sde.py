"""Your own SDE: Bouchaud and Mézard's wealth, which is shared out and grows at random."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import stationary as sn

model = sn.SDE("1 - wealth", "0.5 * wealth", variables=("wealth",), bounds=(0, None), dt=0.005)
result = sn.solve(model, n_particles=1000, seed=0)
print(result)

exact = stats.invgamma(1 + 2 / 0.5**2, scale=2 / 0.5**2)
wealth = np.linspace(0, 3, 300)
figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
sn.plot(result, ax=ax)
ax.plot(wealth, exact.pdf(wealth), "k--", linewidth=1, label="exact")
ax.set_xlim(0, 3)
ax.legend()
figure.savefig("own_sde.png")

assert result.converged
assert np.abs(result.distribution.cdf(wealth) - exact.cdf(wealth)).max() < 0.03
