"""What the promise `independent=True` does to the variance of a NumPy simulator's answer."""

import argparse
import sys

import numpy as np

from ._table import zoo

TARGET = 10
LEVELS = (np.arange(1000) + 0.5) / 1000


def run(independent: bool, arguments: argparse.Namespace) -> float:
    """Print one row, and return the variance over seeds: the mean squared W2 to the mean answer."""
    case = zoo.slow_black_box(arguments.dt, independent=independent)
    results = [case.solve(n_particles=arguments.particles, seed=s) for s in range(arguments.seeds)]
    found = [result.distribution for result in results]
    variance = np.var([each.quantile(LEVELS) for each in found], axis=0, ddof=1).mean()
    distances = [case.distance(each) for each in found]
    row = [
        independent,
        f"{sum(result.converged for result in results)} of {len(results)}",
        f"{np.mean([result.cost.bursts for result in results]):.1f}",
        f"{variance:.2g}",
        f"{np.sqrt(np.mean(np.square(distances))):.2g}",
        f"{np.median([result.error for result in results]):.2g}",
    ]
    print(f"| {' | '.join(map(str, row))} |", flush=True)
    return variance


def main() -> int:
    parser = argparse.ArgumentParser("python -m bench.studies.black_box_noise", description=__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--particles", type=int, default=100_000)
    parser.add_argument("--dt", type=float, default=0.02)
    arguments = parser.parse_args()
    print("| `independent` | Converged | Bursts | Variance | RMS of W2 | Reported W2 |")
    print("|---" * 6 + "|")
    ratio = run(False, arguments) / run(True, arguments)
    print(f"\nThe variance falls {ratio:.0f} times; the target is {TARGET}.")
    return 0 if ratio >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
