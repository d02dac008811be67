"""An unstable state: particles that attract each other, split evenly between two wells."""

import matplotlib.pyplot as plt
from scipy import stats

import stationary as sn

model = sn.SDE("x - x**3 - (x - mean(x)) / 2", noise=0.6, dt=0.005)
result = sn.solve(model, initial=stats.norm(0, 0.8), n_particles=50_000, seed=0)
modes = sn.spectrum(model, result, k=3)
print(result, modes, sep="\n")

# A direct run leaves it, for one well or the other.
later = model.advance(result.distribution.sample(10_000, seed=0), 100.0, seed=0)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
sn.plot(result, ax=left)
left.hist(later, 50, density=True, histtype="step", color="black", label="after a long run")
left.set_ylim(0, 1.6)
left.legend()
sn.plot(modes, ax=right)
figure.savefig("unstable_state.png")

assert result.converged
assert not modes.stable
assert abs(result.distribution.mean()) < 0.03  # zero, by symmetry
assert abs(later.mean()) > 0.5
