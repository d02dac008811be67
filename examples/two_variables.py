"""Two variables: a particle with inertia in a double well. Only its velocity feels the noise."""

import numpy as np

import stationary as sn

model = sn.SDE(["v", "2 * x * (1 - x**2) - 2 * v"], [0, "sqrt(2)"], variables=("x", "v"), dt=0.002)
result = sn.solve(model, seed=0)
print(result)
sn.plot(result).savefig("two_variables.png", dpi=75)

# Boltzmann's distribution, at a temperature of 1/2.
x = np.linspace(-3, 3, 601)
exact = np.diag([np.average(x**2, weights=np.exp(-((x**2 - 1) ** 2))), 0.5])
assert result.converged
assert np.allclose(result.distribution.cov(), exact, atol=0.03)
