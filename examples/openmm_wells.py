"""OpenMM as the simulator: Brownian particles in a tilted double well. Needs `pip install openmm`.

Lengths are in nm, times in ps and energies in kJ/mol.
"""

import functools

import numpy as np
import openmm
from scipy import integrate, stats

import stationary as sn

ENERGY = "10 * (x^2 - 1)^2 + 1.5 * x"
BOLTZMANN = 0.008314462618
FRICTION, TIME_STEP = 100.0, 0.1


@functools.cache
def system_of(n):
    system, force = openmm.System(), openmm.CustomExternalForce(ENERGY)
    for index in range(n):
        system.addParticle(1.0)
        force.addParticle(index)
    system.addForce(force)
    return system


def step(x, horizon, rng, *, temperature):
    steps = int(np.ceil(horizon / TIME_STEP))
    integrator = openmm.BrownianIntegrator(temperature, FRICTION, horizon / steps)
    # OpenMM reads the seed when it makes a context, and takes 0 to mean "any".
    integrator.setRandomNumberSeed(int(rng.integers(1, 2**31)))
    platform = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(system_of(len(x)), integrator, platform)
    context.setPositions(np.column_stack([x, np.zeros((len(x), 2))]))
    integrator.step(steps)
    positions = context.getState(getPositions=True).getPositions(asNumpy=True)
    return positions.value_in_unit(openmm.unit.nanometer)[:, 0]


model = sn.Simulator(step, params={"temperature": 300.0}, independent=True)
result = sn.solve(model, initial=stats.norm(0, 0.7), horizon=8.0, n_particles=30_000, seed=0)
print(result)


def boltzmann_factor(x):
    return np.exp(-(10 * (x**2 - 1) ** 2 + 1.5 * x) / (BOLTZMANN * 300.0))


left, right = (integrate.quad(boltzmann_factor, *ends)[0] for ends in ((-3, 0), (0, 3)))
found = result.expect(lambda x: x < 0)
print(f"in the left well: {found}; exactly {left / (left + right):.4f}")
assert result.converged
assert abs(found.value - left / (left + right)) < 0.04
