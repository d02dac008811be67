"""Whether value ± 2 errors holds the true mean and second moment, over many seeds."""

import sys

import numpy as np

from ._table import header, parse, row, zoo

PARTICLES = 20_000
CASES = {
    "bimodal": lambda: zoo.built_in("bimodal"),
    "chemotaxis": lambda: zoo.built_in("chemotaxis"),
    "double-well": lambda: zoo.built_in("double_well", n_particles=100_000),
    "desai-zwanzig": lambda: zoo.built_in("desai_zwanzig"),
    "traders": lambda: zoo.built_in("traders"),
    "square-root": zoo.square_root,
    "washboard": zoo.washboard,
    "vortex": zoo.vortex,
    "black-box": zoo.black_box,
    "birth-death": lambda: zoo.birth_death(independent=True),
}


def powers(x):
    first = x.reshape(len(x), -1)[:, 0]
    return np.column_stack([first, first**2])


def run(name, seeds):
    case = CASES[name]()
    options = {"n_particles": PARTICLES, **case.options}
    results = [case.solve(seed=seed, **options) for seed in seeds]
    found = [result.expect(powers) for result in results if result.converged]
    mean = np.ravel(case.mean)[0]
    misses = np.array([each.value for each in found]) - [mean, mean**2 + case.cov[0, 0]]
    errors = np.array([each.error for each in found])
    held = (np.abs(misses) <= 2 * errors).sum(axis=0) / len(results)
    ratios = np.median(errors, axis=0) / np.sqrt(np.mean(misses**2, axis=0))
    met = (held >= 0.88).all() and (np.abs(np.log2(ratios)) <= 1).all()
    row(
        name,
        f"{len(found)} of {len(results)}",
        ", ".join(f"{share:.0%}" for share in held),
        ", ".join(f"{ratio:.2f}" for ratio in ratios),
        "yes" if met else "**no**",
    )
    return met


def main():
    names, seeds = parse("calibration", __doc__, CASES, seeds=100)
    header("Model", "Converged", "Held (≥ 88%)", "Median error over true RMS (½ to 2)", "Met")
    met = [run(name, seeds) for name in names]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
