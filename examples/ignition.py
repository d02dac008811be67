"""A deterministic code: Bratu's slab, u_t = u_xx + heat exp(u), ignites beyond a fold."""

import numpy as np

import stationary as sn

CELLS = 20


def step(u, horizon, *, heat):
    steps = int(np.ceil(horizon / 1e-3))
    u = np.pad(u, 1)  # both ends are held at 0
    with np.errstate(over="ignore", invalid="ignore"):  # NaN tells the solver to step back
        for _ in range(steps):
            laplacian = (u[2:] - 2 * u[1:-1] + u[:-2]) * CELLS**2
            u[1:-1] += horizon / steps * (laplacian + heat * np.exp(u[1:-1]))
    return u[1:-1]


model = sn.Timestepper(step, params={"heat": 2.0})
branch = sn.continuation(model, "heat", (2, 4), initial=np.zeros(CELLS - 1), horizon=0.02)
print(branch)
figure = sn.plot(branch, observable=np.max)
figure.axes[0].set_ylabel("temperature at the centre")
figure.savefig("ignition.png")

(fold,) = branch.events
assert fold.kind == "fold"
assert abs(fold.value - 3.5138) < 0.01  # exact, but for the grid
