"""Adam with its default settings on the paper's three models, against the exact answers."""

import argparse
import sys

import stationary as sn
from stationary import _reference

# name: model, coupling, horizon, and the most that each figure may be
CASES = {
    "chemotaxis": ("chemotaxis", "sliced", None, {"W2": 0.08, "loss": 3e-5}),
    "traders": ("traders", "sliced", None, {"error of the mean": 0.01}),
    "half-moon-sliced": ("half_moon", "sliced", 0.1, {"W2": 0.04}),
    "half-moon-assignment": ("half_moon", "assignment", 0.1, {"W2": 0.04}),
}


def run(case: str, seed: int) -> bool:
    """Print one row, and return whether it meets its targets."""
    name, coupling, horizon, targets = CASES[case]
    model = getattr(sn.models, name)()
    result = sn.solve(model, method=sn.Adam(coupling=coupling), horizon=horizon, seed=seed)
    exact = _reference.steady_state(name, model.params)
    found = result.distribution
    figures = {
        "W2": _reference.wasserstein(found, exact),
        "loss": result.history[-1].residual ** 2 / 2,
        "error of the mean": abs(found.mean() - exact.mean()) if found.dim == 1 else None,
    }
    met = result.converged and all(figures[key] <= most for key, most in targets.items())
    cells = ["" if value is None else f"{value:.2g}" for value in (*figures.values(), result.error)]
    row = [case, str(seed), result.status, str(result.cost.bursts), *cells, "yes" if met else "no"]
    print(f"| {' | '.join(row)} |", flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.studies.adam", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", nargs="+", type=int, default=range(5))
    arguments = parser.parse_args()
    print("| Case | Seed | Status | Bursts | W2 | Loss | Error of the mean | Reported W2 | Met |")
    print("|---" * 9 + "|")
    met = [run(case, seed) for case in arguments.cases for seed in arguments.seeds]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
