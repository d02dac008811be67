"""`dt="auto"` on equations with exact steady states: the step it takes, and its error bars.

python -m bench.studies.automatic_step [seeds] [case ...]
"""

import math
import sys
import time
import warnings
from functools import partial

import numpy as np
from scipy import integrate, special

import stationary as sn

SDE = partial(sn.SDE, dt="auto")
PLANE = {"variables": ("x", "y")}


def gibbs(log_density, f, low, high):
    x = np.linspace(low, high, 200_001)
    weights = np.exp(log_density(x) - log_density(x).max())
    return integrate.simpson(weights * f(x), x=x) / integrate.simpson(weights, x=x)


def _chain(size):
    names = [f"u{i}" for i in range(size)]
    drift = [
        f"-{u} + 5 * ({names[i - 1]} + {names[(i + 1) % size]} - 2 * {u})"
        for i, u in enumerate(names)
    ]
    rates = 1 + 10 * (1 - np.cos(2 * np.pi * np.arange(size) / size))
    truths = {"u0**2": np.mean(0.5 / rates), "(u0 - u1)**2": np.mean(0.1 * (rates - 1) / rates)}
    return SDE(drift, 1, variables=names), {}, truths


def _well(f):
    return gibbs(lambda x: -10 * ((x**2 - 1) ** 2 + 0.1 * x), f, -2, 2)


_QUARTIC = gibbs(lambda x: -(x**4) / 2, np.square, -4, 4)
CASES = {
    "a double well": lambda: (
        sn.models.double_well(dt="auto"),
        {},
        {"x > 0": _well(lambda x: x > 0), "x**2": _well(np.square)},
    ),
    "the same with walkers": lambda: (
        sn.models.double_well(dt="auto"),
        {"representation": sn.Walkers()},
        {"x > 0": _well(lambda x: x > 0), "x**2": _well(np.square)},
    ),
    "nanometres and picoseconds": lambda: (
        SDE("-1e30 * x**3", 1e-3),
        {},
        {"1e18 * x**2": _QUARTIC},
    ),
    "a start far out": lambda: (SDE("-x**3", 1), {"initial": 1e4}, {"x**2": _QUARTIC}),
    "far walls": lambda: (SDE("-x**3", 1, bounds=(-100, 100)), {}, {"x**2": _QUARTIC}),
    "a drift against a wall": lambda: (SDE(-1, 1, bounds=(0, None)), {}, {"x": 0.5, "x**2": 0.5}),
    "a drift that jumps": lambda: (SDE("-sign(x)", 1), {}, {"abs(x)": 0.5}),
    "a singular drift": lambda: (
        SDE("1 / x - x", 1, bounds=(0, None)),
        {"initial": 1.0},
        {"x**2": 1.5},
    ),
    "square-root noise": lambda: (
        SDE("1 - x", "sqrt(x)", bounds=(0, None)),
        {},
        {"x": 1, "x**2": 1.5},
    ),
    "logistic growth": lambda: (
        SDE("x * (1 - x)", "0.5 * x", bounds=(0, None)),
        {"initial": 1.0},
        {"x": 0.875, "x**2": 0.875},
    ),
    "matrix noise that does not commute": lambda: (
        SDE(["-x", "-y"], [["0.5", "0.4 * y"], ["0.4 * x", "0.5"]], **PLANE),
        {},
        {"x**2": 0.25 / 1.84, "x * y": 0},
    ),
    "an oscillator": lambda: (
        SDE(["y", "-x - 0.2 * y"], [0, 1], **PLANE),
        {},
        {"x**2": 2.5, "y**2": 2.5},
    ),
    "rates of 1 and 100": lambda: (
        SDE(["-x", "100 * (x - y)"], [1, 10], **PLANE),
        {},
        {"x**2": 0.5, "(x - y)**2": 0.5 + 0.5 / 101},
    ),
    "a circle": lambda: (
        SDE("-2 * sin(x)", 1, bounds=(-math.pi, math.pi), boundary="periodic"),
        {},
        {"cos(x)": special.i1(4) / special.i0(4)},
    ),
    "a mean field": lambda: (sn.models.desai_zwanzig(dt="auto"), {}, {"x": 0.66614}),
    "a mean field in the noise": lambda: (SDE("-x", "sqrt(1 + mean(x**2))"), {}, {"x**2": 1}),
    "a ring of 12 variables": partial(_chain, 12),
}


def main(seeds=10, *names):
    warnings.simplefilter("ignore", sn.ConvergenceWarning)
    print("| Case | Scheme | Step | Converged | Within 2 errors | Mean of miss / error | Seconds |")
    print("|---|---|---|---|---|---|---|")
    for name in names or CASES:
        model, options, truths = CASES[name]()
        start = time.process_time()
        results = [sn.solve(model, seed=seed, **options) for seed in range(int(seeds))]
        seconds = (time.process_time() - start) / len(results)
        found = [[result.expect(f) for f in truths] for result in results]
        misses = np.array(
            [
                [(e.value - t) / e.error for e, t in zip(row, truths.values(), strict=True)]
                for row in found
            ]
        )
        cells = (
            name,
            " or ".join(sorted({result.settings["scheme"] for result in results})),
            f"{np.median([result.settings['dt'] for result in results]):.2g}",
            f"{sum(result.converged for result in results)} of {len(results)}",
            f"{np.sum(abs(misses) < 2)} of {misses.size}",
            ", ".join(f"{mean:.1f}" for mean in misses.mean(axis=0)),
            f"{seconds:.2g}",
        )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
