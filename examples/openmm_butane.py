"""OpenMM as the simulator: the share of butane that is gauche. Needs `pip install openmm`.

At 200 K the torsion's barrier is 8 kT, so a molecule rarely changes its shape. A walker is one
molecule: 12 positions and 12 velocities. All start in the trans shape.

The force field is TraPPE-UA (Martin and Siepmann, J. Phys. Chem. B 102, 2569, 1998). Its rigid
bonds are springs here, whose stiffness does not change the share. Lengths are in nm, times in ps
and energies in kJ/mol.
"""

import functools

import matplotlib.pyplot as plt
import numpy as np
import openmm
from scipy import integrate

import stationary as sn

BOLTZMANN = 0.008314462618
MASSES = np.array([15.035, 14.027, 14.027, 15.035])  # CH3, CH2, CH2, CH3
BOND, BOND_STIFFNESS = 0.154, 80_000.0
ANGLE, ANGLE_STIFFNESS = np.radians(114), 62_500 * BOLTZMANN
# The torsion's energy is the sum of c (1 + cos(n φ - phase)), and trans is φ = π.
TORSION = [(1, 0, 355.03 * BOLTZMANN), (2, np.pi, -68.19 * BOLTZMANN), (3, 0, 791.32 * BOLTZMANN)]
TEMPERATURE, FRICTION, TIME_STEP = 200.0, 10.0, 0.008


@functools.lru_cache(maxsize=2)
def system_of(n):
    """n molecules that do not feel each other."""
    system = openmm.System()
    bonds, angles = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce()
    torsions = openmm.PeriodicTorsionForce()
    for _ in range(n):
        atoms = [system.addParticle(mass) for mass in MASSES]
        for k in range(3):
            bonds.addBond(*atoms[k : k + 2], BOND, BOND_STIFFNESS)
        for k in range(2):
            angles.addAngle(*atoms[k : k + 3], ANGLE, ANGLE_STIFFNESS)
        for term in TORSION:
            torsions.addTorsion(*atoms, *term)
    for force in (bonds, angles, torsions):
        system.addForce(force)
    return system


def step(x, horizon, rng, *, temperature):
    steps = int(np.ceil(horizon / TIME_STEP))
    integrator = openmm.LangevinMiddleIntegrator(temperature, FRICTION, horizon / steps)
    # OpenMM reads the seed when it makes a context, and takes 0 to mean "any".
    integrator.setRandomNumberSeed(int(rng.integers(1, 2**31)))
    platform = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(system_of(len(x)), integrator, platform)
    context.setPositions(x[:, :12].reshape(-1, 3))
    context.setVelocities(x[:, 12:].reshape(-1, 3))
    integrator.step(steps)
    state = context.getState(getPositions=True, getVelocities=True)
    positions, velocities = (
        vectors.value_in_unit_system(openmm.unit.md_unit_system).reshape(-1, 4, 3)
        for vectors in (state.getPositions(asNumpy=True), state.getVelocities(asNumpy=True))
    )
    # A free molecule diffuses away, and so has a steady state only about its centre of mass.
    positions -= np.average(positions, axis=1, weights=MASSES, keepdims=True)
    return np.hstack([positions, velocities]).reshape(-1, 24)


def torsion(x):
    """The cosine and the sine of φ."""
    first, middle, last = np.diff(x[:, :12].reshape(-1, 4, 3), axis=1).transpose(1, 0, 2)
    normal = np.cross(middle, last)
    cosine = np.sum(np.cross(first, middle) * normal, axis=1)
    sine = np.linalg.norm(middle, axis=1) * np.sum(first * normal, axis=1)
    return np.column_stack([cosine, sine]) / np.hypot(cosine, sine)[:, None]


def boltzmann_factor(phi):
    energy = sum(c * (1 + np.cos(n * phi - phase)) for n, phase, c in TORSION)
    return np.exp(-energy / (BOLTZMANN * TEMPERATURE))


along, across = BOND * np.sin(ANGLE / 2), BOND * np.cos(ANGLE / 2)
zigzag = np.array([[k * along, k % 2 * across, 0] for k in range(4)])
trans = np.append(zigzag - np.average(zigzag, axis=0, weights=MASSES), np.zeros(12))

model = sn.Simulator(step, dim=24, params={"temperature": TEMPERATURE}, independent=True)
result = sn.solve(
    model,
    initial=[trans],
    representation=sn.Walkers(coordinates=torsion),
    horizon=0.16,
    n_particles=2000,
    tol=0.02,
    seed=0,
)
print(result)

# In a chain, bonds and angles leave the torsion alone: its density is its own Boltzmann factor.
gauche, whole = (integrate.quad(boltzmann_factor, 0, end)[0] for end in (2 * np.pi / 3, np.pi))
found = result.expect(lambda x: torsion(x)[:, 0] > -0.5)
print(f"gauche: {found}; exactly {gauche / whole:.4f}")
assert result.converged
assert abs(found.value - gauche / whole) < 4 * found.error < gauche / whole

edges, phi = np.linspace(0, 360, 37), np.linspace(0, 360, 361)


def in_each_bin(x):
    cosine, sine = torsion(x).T
    return (np.degrees(np.arctan2(sine, cosine)) % 360 // 10)[:, None] == np.arange(36)


shares, exact = result.expect(in_each_bin), boltzmann_factor(np.radians(phi))
figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
ax.errorbar(edges[1:] - 5, shares.value / 10, 2 * shares.error / 10, fmt=".", label="computed")
ax.semilogy(phi, exact / exact.sum(), "k--", linewidth=1, label="exact")
ax.set(xlabel="torsion angle, in degrees", ylabel="density", xticks=edges[::6])
ax.legend()
figure.savefig("openmm_butane.png")
