"""With only the model and tol: how often the true W2 is within 1.5 times tol."""

import sys

import numpy as np

from ._table import header, parse, row, zoo

SHARES = (0.03, 0.01, 0.003)
CASES = {
    "bimodal": lambda: zoo.built_in("bimodal"),
    "chemotaxis": lambda: zoo.built_in("chemotaxis"),
    "desai-zwanzig": lambda: zoo.built_in("desai_zwanzig"),
    "half-moon": lambda: zoo.built_in("half_moon"),
    "square-root": zoo.square_root,
    "student": zoo.student,
    "black-box": zoo.black_box,
}


def run(name, seeds):
    case, cells, met = CASES[name](), [], True
    for tol in case.std * np.array(SHARES):
        results = [case.solve(tol=tol, seed=seed) for seed in seeds]
        within = sum(r.converged and case.distance(r.distribution) <= 1.5 * tol for r in results)
        work = np.median([result.cost.particle_time for result in results])
        cells.append(f"{within} of {len(results)}, work {work:.1g}")
        met &= within >= 0.9 * len(results)
    row(name, *cells, "yes" if met else "**no**")
    return met


def main():
    names, seeds = parse("tolerance", __doc__, CASES, seeds=10)
    header("Model", *(f"tol = {share:.1%} of std" for share in SHARES), "Met")
    met = [run(name, seeds) for name in names]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
