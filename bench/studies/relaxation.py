"""Whether Simulate, EulerOT and Adam know how far they end from the exact answer."""

import argparse
import sys
import warnings
from collections import Counter

import numpy as np

import stationary as sn
from stationary import _reference

METHODS = ("simulate", "euler-ot", "adam")
WORST = 3
"""No converged result may be further off than this many reported errors."""


def run(name: str, method: str, arguments: argparse.Namespace) -> bool:
    """Print one row, and return whether every result that converged is near enough."""
    model = getattr(sn.models, name)()
    results = [
        sn.solve(model, method=method, n_particles=arguments.particles, seed=seed)
        for seed in range(arguments.seeds)
    ]
    true = np.array([_reference.distance(name, model.params, r.distribution) for r in results])
    ratios = true / [result.error for result in results]
    statuses = Counter(result.status for result in results)
    row = [
        name,
        method,
        ", ".join(f"{count} {status}" for status, count in statuses.most_common()),
        f"{np.median([result.cost.bursts for result in results]):.0f}",
        f"{np.median(true):.2g}",
        f"{ratios.min():.1f} to {ratios.max():.1f}",
    ]
    print(f"| {' | '.join(row)} |", flush=True)
    return bool((ratios[[result.converged for result in results]] <= WORST).all())


def main() -> int:
    parser = argparse.ArgumentParser("python -m bench.studies.relaxation", description=__doc__)
    parser.add_argument("--models", nargs="+", choices=_reference.NAMES, default=_reference.NAMES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--particles", type=int, default=4000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sn.ConvergenceWarning)
    print("| Model | Method | Status | Bursts | W2 | W2 over the reported error |")
    print("|---" * 6 + "|")
    honest = [run(name, method, arguments) for name in arguments.models for method in METHODS]
    return 0 if all(honest) else 1


if __name__ == "__main__":
    sys.exit(main())
