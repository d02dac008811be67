"""A lattice: a ring of 16 double wells, tied to their neighbours, which flips as a whole."""

import matplotlib.pyplot as plt
import numpy as np

import stationary as sn

SITES, COUPLING, TILT, TEMPERATURE = 16, 4.0, 0.0075, 0.25
u = [f"u{k}" for k in range(SITES)]
drift = [
    f"{u[k]} - {u[k]}**3 + {TILT} + {COUPLING} * ({u[k - 1]} - 2 * {u[k]} + {u[(k + 1) % SITES]})"
    for k in range(SITES)
]
model = sn.SDE(drift, np.sqrt(2 * TEMPERATURE), variables=u, dt=0.01)
result = sn.solve(model, initial=-np.ones(SITES), seed=0)  # all sites down, the less likely state
print(result)

figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
sn.plot(result, ax=ax).savefig("lattice.png")

# The exact density of one site is the diagonal of a power of the transfer matrix.
x = np.linspace(-2.5, 2.5, 201)
site = (x**4 / 4 - x**2 / 2 - TILT * x) / 2
energy = np.add.outer(site, site) + COUPLING * np.subtract.outer(x, x) ** 2 / 2
density = np.linalg.matrix_power(np.exp(-energy / TEMPERATURE), SITES).diagonal()
found, exact = result.expect(lambda u: u.mean(axis=1)), density @ x / density.sum()
print(f"magnetisation: {found}; exactly {exact:.3f}")
assert result.converged
assert abs(found.value - exact) < 0.1
