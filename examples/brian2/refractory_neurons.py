"""Brian2 as the simulator: integrate-and-fire neurons with a refractory period.

Needs `pip install brian2 "numpy<2.4"`. Voltages are in mV and times in ms.
"""

import functools

import brian2
import numpy as np
from brian2 import ms, mV
from scipy import integrate, special

import stationary as sn

TAU, DRIVE, NOISE = 10.0, 16.0, 6.0
THRESHOLD, RESET, REFRACTORY, DT = 20.0, 0.0, 2.0, 0.1

brian2.prefs.codegen.target = "numpy"  # needs no compiler


@functools.cache
def network_of(n):
    neurons = brian2.NeuronGroup(
        n,
        "dv/dt = (drive - v) / tau + noise * xi / sqrt(tau) : volt (unless refractory)",
        threshold=f"v > {THRESHOLD} * mV",
        reset=f"v = {RESET} * mV",
        refractory=REFRACTORY * ms,
        method="euler",
        namespace={"drive": DRIVE * mV, "noise": NOISE * mV, "tau": TAU * ms},
        dt=DT * ms,
    )
    return brian2.Network(neurons), neurons


def step(x, horizon, rng):
    """A neuron's whole state is its voltage and the time for which it is still refractory."""
    network, neurons = network_of(len(x))
    brian2.seed(int(rng.integers(2**32)))
    neurons.v = x[:, 0] * mV
    neurons.lastspike = network.t + (x[:, 1] - REFRACTORY) * ms
    network.run(horizon * ms, namespace={})
    steps_left = np.round(((neurons.lastspike[:] - network.t) / ms + REFRACTORY) / DT)
    return np.column_stack([neurons.v[:] / mV, DT * np.maximum(steps_left, 0)])


model = sn.Simulator(
    step,
    variables=("v", "timer"),
    dt=DT,
    bounds=[(None, THRESHOLD), (0, REFRACTORY)],
    independent=True,
)
result = sn.solve(
    model, initial=[RESET, 0], representation=sn.Walkers(), n_particles=50_000, seed=0
)
print(result)

# Brian2 counts the refractory period from the start of the step in which a neuron fired.
dead_time = REFRACTORY - DT
rate = result.expect(f"1000 * (timer > {DT / 2}) / {dead_time}")

# Siegert's formula. A threshold that is tested only after each step acts like a higher one, by
# 0.5826 standard deviations of a step's noise (Siegmund's correction).
threshold = THRESHOLD + 0.5826 * NOISE * np.sqrt(DT / TAU)
climb, _ = integrate.quad(special.erfcx, (DRIVE - threshold) / NOISE, (DRIVE - RESET) / NOISE)
siegert = 1000 / (dead_time + TAU * np.sqrt(np.pi) * climb)

print(f"firing rate: {rate} Hz; Siegert's formula gives {siegert:.2f} Hz")
assert result.converged
assert abs(rate.value - siegert) < 4 * rate.error < 0.1 * siegert
