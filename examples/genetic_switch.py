"""A genetic switch: two proteins repress each other. How often does each have the upper hand?"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import stationary as sn

reactions = [
    ("-> U", "30 / (1 + (V / 8)**2)"),
    ("-> V", "29 / (1 + (U / 8)**2)"),
    ("U ->", "U"),
    ("V ->", "V"),
]
model = sn.Reactions(reactions, species={"U": 0, "V": 30})
result = sn.solve(model, seed=0)
print(result)
sn.plot(result).savefig("genetic_switch.png")

# With only two species, the master equation can be solved directly, on counts below 70.
U, V = np.indices((70, 70)).reshape(2, -1)
rates = {70: 30 / (1 + (V / 8) ** 2), 1: 29 / (1 + (U / 8) ** 2) * (V < 69), -70: U, -1: V}
moves = sum(sparse.diags(1.0 * rate) @ sparse.eye(70**2, k=jump) for jump, rate in rates.items())
balance = (moves.T - sparse.diags(moves @ np.ones(70**2))).tolil()
balance[0] = 1  # one equation is redundant, and gives way to the total probability
law = spsolve(balance.tocsc(), np.eye(1, 70**2)[0])
found, exact = result.expect("U > V"), law[U > V].sum()
print(f"P(U > V) = {found}; exactly {exact:.3f}")
assert result.converged
assert abs(found.value - exact) < 0.05
