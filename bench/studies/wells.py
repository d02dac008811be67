"""Whether Simulate, EulerOT and Adam notice wells that are out of balance."""

import argparse
import sys
import warnings
from collections import Counter

import numpy as np

import stationary as sn
from stationary._base.types import Array

METHODS = ("simulate", "euler-ot", "adam")
WORST = 4
"""No converged share may be further off than this many reported errors."""
TILT, STEP = 0.03, 0.05
# name: variables, whether the wells lie askew, whether rows are shuffled, the start's right share
CASES = {
    "line": (1, False, False, 0.5),
    "one-well": (1, False, False, 0.0),
    "askew": (6, True, False, 0.5),
    "shuffled": (6, True, True, 0.5),
}


def force(x: Array) -> Array:
    return x - x * x * x + TILT


def exact_share(noise: float) -> float:
    """Of x > 0, from the transition kernel of the Euler step."""
    x = np.linspace(-2.2, 2.2, 600)
    kernel = np.exp(-((x[:, None] - x - STEP * force(x)) ** 2) / (2 * noise**2))
    balance = kernel / kernel.sum(axis=0) - np.eye(len(x))
    balance[0] = 1
    return float(np.linalg.solve(balance, np.eye(len(x))[0])[x > 0].sum())


def run(case: str, barrier: float, method: str, arguments: argparse.Namespace) -> bool:
    """Print one row, and return whether every result that converged is near enough."""
    dim, askew, shuffled, right = CASES[case]
    rng, noise = np.random.default_rng(0), np.sqrt(STEP / (2 * barrier))
    axes = np.linalg.qr(rng.standard_normal((dim, dim)))[0] if askew else np.eye(dim)

    def step(x: Array, horizon: float, rng: np.random.Generator) -> Array:
        y, steps = x.reshape(len(x), dim) @ axes, round(horizon / STEP)
        well = y[:, 0].copy()
        for kicks in rng.normal(0, noise, (steps, len(y))):
            well += STEP * force(well) + kicks
        y = 0.6 * y + 0.8 * rng.standard_normal(y.shape)
        y[:, 0] = well
        return ((rng.permutation(y) if shuffled else y) @ axes.T).reshape(x.shape)

    start = rng.standard_normal((arguments.particles, dim))
    start[:, 0] = 0.1 * start[:, 0] + np.where(rng.random(len(start)) < right, 1, -1)
    model = sn.Simulator(step, dim=dim, independent=not shuffled)
    options = {"initial": start @ axes.T, "horizon": 0.5, "n_particles": len(start)}
    results = [sn.solve(model, method=method, seed=k, **options) for k in range(arguments.seeds)]
    shares = [
        result.expect(lambda x: x.reshape(len(x), dim) @ axes[:, 0] > 0)
        for result in results
        if result.converged
    ]
    misses = [abs(each.value - exact_share(noise)) / max(each.error, 1e-9) for each in shares]
    statuses = Counter(result.status for result in results)
    row = [
        case,
        f"{barrier:g}",
        method,
        ", ".join(f"{count} {status}" for status, count in statuses.most_common()),
        f"{np.median([result.cost.bursts for result in results]):.0f}",
        f"{max(misses):.2g}" if misses else "",
    ]
    print(f"| {' | '.join(row)} |", flush=True)
    return max(misses, default=0) <= WORST


def main() -> int:
    parser = argparse.ArgumentParser("python -m bench.studies.wells", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--barriers", nargs="+", type=float, default=(2, 4, 6, 10), help="in kT")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--particles", type=int, default=1000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sn.ConvergenceWarning)
    print("| Case | Barrier | Method | Status | Bursts | Worst converged share, in errors |")
    print("|---" * 6 + "|")
    honest = [
        run(case, barrier, method, arguments)
        for case in arguments.cases
        for barrier in arguments.barriers
        for method in arguments.methods
    ]
    return 0 if all(honest) else 1


if __name__ == "__main__":
    sys.exit(main())
