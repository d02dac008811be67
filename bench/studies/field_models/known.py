"""Ten models on which a grid alone is wrong or gives up. The solver was developed on these."""

import numpy as np
from scipy import integrate, sparse, special, stats

import stationary as sn

from .case import Average, Case, boltzmann


def neurons(drive=0.8, noise=0.3, refractory=0.1, dt=0.005):
    """Integrate-and-fire neurons, whose refractory timer is nearly always zero."""
    decay = np.exp(-dt)
    jitter = noise * np.sqrt((1 - decay**2) / 2)

    def step(x, horizon, rng):
        voltage, timer = x[:, 0], x[:, 1]
        for _ in range(max(round(horizon / dt), 1)):
            resting = timer >= dt / 2
            ahead = drive + decay * (voltage - drive) + jitter * rng.standard_normal(len(x))
            # The chance that a Brownian bridge between the two voltages touched the threshold.
            gaps = np.maximum((1 - voltage) * (1 - ahead), 0)
            spiked = (rng.random(len(x)) < np.exp(-2 * gaps / (noise**2 * dt))) & ~resting
            voltage = np.select([spiked, resting], [0, voltage], ahead)
            timer = np.select([spiked, resting], [refractory, np.maximum(timer - dt, 0)], 0)
        return np.column_stack([voltage, timer])

    # Siegert's formula. A spike is noticed half a step late on average.
    passage, _ = integrate.quad(special.erfcx, (drive - 1) / noise, drive / noise)
    rate = 1 / (np.sqrt(np.pi) * passage + refractory + dt / 2)
    rng = np.random.default_rng(0)
    voltages, resting = rng.random(1000), rng.random(1000) < 0.1
    start = np.column_stack([voltages, resting * rng.uniform(0, refractory, 1000)])
    model = sn.Simulator(step, dim=2, bounds=[(None, 1), (0, refractory)], independent=True)
    averages = [Average("rate", lambda x: (x[:, 1] > dt / 2) / refractory, rate)]
    return Case(model, averages, {"initial": start, "n_particles": 30_000}, memory=10)


def _savings_rule(assets, incomes, chain, interest, discount=0.96, aversion=2):
    """Next period's assets for each income, by Carroll's endogenous grid method."""
    cash = (1 + interest) * assets + incomes[:, None]
    saved = np.tile(assets, (len(incomes), 1))
    for _ in range(600):
        marginal = discount * (1 + interest) * chain @ (cash - saved) ** -aversion
        needed = marginal ** (-1 / aversion) + assets
        saved = np.array([np.interp(*pair, assets) for pair in zip(cash, needed, strict=True)])
    return saved


def _histogram_of_assets(assets, saved, chain):
    """Young's method: each household is split between the two nearest points of the grid."""
    position = np.interp(saved, assets, np.arange(len(assets)))
    lotteries = [
        sparse.csr_array(np.maximum(1 - abs(np.arange(len(assets))[:, None] - row), 0))
        for row in position
    ]
    mass = np.full(saved.shape, 1 / saved.size)
    for _ in range(4000):
        mass = chain.T @ [lottery @ row for lottery, row in zip(lotteries, mass, strict=True)]
    return mass.sum(axis=0)


def savers(interest=0.03):
    """Households with five levels of income and a borrowing limit, in whole periods."""
    incomes = np.exp(np.linspace(-0.9, 0.9, 5))
    chain = 0.05 * (abs(np.subtract.outer(range(5), range(5))) == 1)
    chain += np.diag(1 - chain.sum(axis=1))
    assets = 150 * np.linspace(0, 1, 1500) ** 3
    saved = _savings_rule(assets, incomes, chain, interest)
    thresholds = chain.cumsum(axis=1)[:, :-1]

    def step(x, horizon, rng):
        for _ in range(round(horizon)):
            level = x[:, 1].astype(int)
            for k, rule in enumerate(saved):
                x[level == k, 0] = np.interp(x[level == k, 0], assets, rule)
            x[:, 1] = np.count_nonzero(thresholds[level] < rng.random((len(x), 1)), axis=1)
        return x

    law = _histogram_of_assets(assets, saved, chain)
    averages = [
        Average("assets", lambda x: x[:, 0], law @ assets),
        Average("at the limit", lambda x: x[:, 0] < 0.01, law @ (assets < 0.01)),
    ]
    rng = np.random.default_rng(0)
    start = np.column_stack([rng.exponential(3, 2000), rng.integers(5, size=2000)])
    model = sn.Simulator(step, dim=2, bounds=[(0, None), (0, 4)], independent=True)
    return Case(model, averages, {"initial": start, "horizon": 1}, memory=600)


def uneven_incomes():
    """An income with three allowed values, which are not evenly spaced."""
    allowed = np.exp([-0.5, 0, 0.5])

    def step(x, horizon, rng):
        for _ in range(round(horizon)):
            x[:, 0] = np.maximum(0.95 * x[:, 0] + (x[:, 1] - 0.8) / 2, 0)
            redrawn = rng.random(len(x)) < 0.1
            x[redrawn, 1] = rng.choice(allowed, len(x))[redrawn]
        return x

    averages = [
        Average("income", lambda x: x[:, 1], allowed.mean()),
        Average("middle income", lambda x: abs(x[:, 1] - 1) < 1e-3, 1 / 3),
    ]
    rng = np.random.default_rng(0)
    start = np.column_stack([rng.uniform(0, 4, 2000), rng.choice(allowed, 2000)])
    model = sn.Simulator(step, dim=2, bounds=[(0, None), None], independent=True)
    return Case(model, averages, {"initial": start, "horizon": 5}, memory=100)


def lorenz():
    """A thin attractor. The answer is from plain runs at the same time step."""
    drift = ["10*(y - x)", "x*(28 - z) - y", "x*y - 8/3*z"]
    model = sn.SDE(drift, 2, variables=("x", "y", "z"), dt=0.001)
    return Case(model, [Average("z", lambda p: p[:, 2], 24.085)], memory=30)


def lognormal():
    """The exponential of an Ornstein-Uhlenbeck process, which spans six decades."""

    def step(x, horizon, rng):
        centre = np.exp(-horizon) * np.log(x.clip(1e-300))
        return np.exp(centre + 2 * np.sqrt(-np.expm1(-2 * horizon)) * rng.standard_normal(len(x)))

    model = sn.Simulator(step, bounds=(0, None), independent=True)
    averages = [Average("below 0.1", lambda x: x < 0.1, stats.lognorm.cdf(0.1, 2))]
    return Case(model, averages, {"initial": stats.uniform(0.5, 1)}, memory=20)


def far_well():
    """Nearly all of the mass lies beyond a barrier of 14 kT."""
    x = np.linspace(-3, 7, 100_000)
    beyond = boltzmann((x * (x - 4)) ** 2 - x) @ (x > 2)
    model = sn.SDE("0.5 - x*(x - 4)*(2*x - 4)", 1, dt=2e-4)
    return Case(model, [Average("beyond", lambda x: x > 2, beyond)])


def busy_queue(load=0.98):
    """One server in heavy traffic: a wide geometric law that fills slowly."""

    def step(length, horizon, rng):
        remaining = rng.poisson(horizon * (1 + load), len(length))
        while remaining.any():
            arrival = rng.random(len(length)) < load / (1 + load)
            length = np.maximum(length + (remaining > 0) * (2 * arrival - 1), 0)
            remaining -= remaining > 0
        return length

    averages = [
        Average("length", lambda n: n, load / (1 - load)),
        Average("idle", lambda n: n < 0.5, 1 - load),
    ]
    model = sn.Simulator(step, bounds=(0, None), independent=True)
    return Case(model, averages, {"initial": np.arange(5), "n_particles": 20_000}, memory=30_000)


def mueller_brown(temperature=10):
    """The standard test of rare events in a plane."""
    heights = (-200, -100, -170, 15)
    centres = ((1, 0), (0, 0.5), (-0.5, 1.5), (-1, 1))
    forms = ((-1, 0, -10), (-1, 0, -10), (-6.5, 11, -6.5), (0.7, 0.6, 0.7))

    def energy_and_force(x, y):
        energy = along_x = along_y = 0
        for height, centre, (xx, xy, yy) in zip(heights, centres, forms, strict=True):
            dx, dy = x - centre[0], y - centre[1]
            term = height * np.exp(xx * dx * dx + xy * dx * dy + yy * dy * dy)
            energy = energy + term
            along_x = along_x - term * (2 * xx * dx + xy * dy)
            along_y = along_y - term * (xy * dx + 2 * yy * dy)
        return energy, [along_x, along_y]

    box = [(-2, 1.5), (-0.7, 2.3)]
    x, y = np.meshgrid(np.linspace(*box[0], 1401), np.linspace(*box[1], 1201))
    lower = boltzmann(energy_and_force(x, y)[0] / temperature)[y - x < 1.2].sum()
    model = sn.SDE(
        lambda x, y: energy_and_force(x, y)[1],
        np.sqrt(2 * temperature),
        variables=("x", "y"),
        bounds=box,
        dt=1e-5,
    )
    return Case(model, [Average("lower wells", lambda p: p[:, 1] - p[:, 0] < 1.2, lower)])


def isomers():
    """The chemical Langevin equation of A ⇌ B, from one point. A + B is conserved."""
    forth, back = "sqrt(k*A)", "sqrt(k*B)"
    model = sn.SDE(
        ["k*(B - A)", "k*(A - B)"],
        [[f"-{forth}", back], [forth, f"-{back}"]],
        variables=("A", "B"),
        params={"k": 0.1},
        bounds=(0, None),
        dt=0.02,
    )
    averages = [
        Average("A", lambda x: x[:, 0], 100),
        Average("variance", lambda x: (x[:, 0] - 100) ** 2, 50.1),  # 50, and Euler's bias
    ]
    return Case(model, averages, {"initial": [[150, 50]]}, memory=50)


def underdamped():
    """A tilted double well of 5 kT, with inertia."""
    x = np.linspace(-3, 3, 100_000)
    right = boltzmann((x**4 / 4 - x**2 / 2 - 0.03 * x) / 0.05) @ (x > 0)
    model = sn.SDE(["v", "x - x**3 + 0.03 - v"], [0, np.sqrt(0.1)], variables=("x", "v"), dt=0.01)
    return Case(model, [Average("right well", lambda p: p[:, 0] > 0, right)], memory=3000)


CASES = [
    neurons,
    savers,
    uneven_incomes,
    lorenz,
    lognormal,
    far_well,
    busy_queue,
    mueller_brown,
    isomers,
    underdamped,
]
