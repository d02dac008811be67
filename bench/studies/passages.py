"""Passage times and escape rates: distances to exact answers, and costs."""

import sys
import time
from functools import partial

import numpy as np

import stationary as sn

from ._table import escapes, header, parse, row, walker_zoo

CASES = {
    "well-5": (partial(escapes.double_well, 5), 0.15),
    "well-10": (partial(escapes.double_well, 10), 0.15),
    "well-20": (partial(escapes.double_well, 20), 0.15),
    "mueller-brown": (escapes.mueller_brown, 0.15),
    "schloegl": (escapes.schloegl, 0.1),
    "toggle-switch": (escapes.toggle_switch, 0.3),
    "epidemic-22": (partial(escapes.sis, 22), 0.25),
    "epidemic-85": (partial(escapes.sis, 85), 0.25),
    "epidemic-148": (partial(escapes.sis, 148), 0.25),
    "brownian": (escapes.brownian, 0.01),
    "black-box-well": (escapes.opaque_double_well, 0.15),
    "black-box-brownian": (escapes.opaque_brownian, 0.15),
    "lattice": None,
}


def run(name, seeds):
    make, limit = CASES[name]
    case, found, costs = make(), [], []
    for seed in seeds:
        started = time.process_time()
        result = case.solve(seed=seed)
        costs.append([result.cost.particle_time, time.process_time() - started])
        if result.converged:
            estimate = case.estimate(result)
            found.append([estimate.value / case.truth - 1, estimate.error / case.truth])
    misses, errors = np.abs(np.reshape(found, (-1, 2)).T)
    held, (work, seconds) = np.sum(misses <= 2 * errors) / len(seeds), np.median(costs, axis=0)
    # A direct run needs 1/ε² passages for the relative error ε.
    direct = (1 / case.truth if case.inside else case.truth) / np.median(errors) ** 2
    met = len(found) == len(seeds) and misses.max() <= limit
    met &= held >= 0.88 if len(seeds) >= 100 else (misses <= 3 * errors).all()
    row(
        name,
        f"{case.truth:.4g}",
        f"{len(found)} of {len(seeds)}",
        f"{misses.max(initial=0):.1%} ({limit:.0%})",
        f"{(misses / errors).max(initial=0):.1f}",
        f"{held:.0%}",
        f"{direct / work:.2g}",
        f"{seconds:.0f}",
        "yes" if met else "**no**",
    )
    return met


def lattice(seeds):
    """With the times up and down, the upper well holds down / (up + down), and the slowest rate is
    1/up + 1/down. The share is compared with the exact one, and the rate with `spectrum`."""
    case, worst = walker_zoo.lattice(), 0.0
    result = case.solve(seed=0)
    slowest = sn.spectrum(case.model, result, k=1)
    rate, rate_error = -slowest.eigenvalues[0].real, slowest.errors[0]
    depth = result.expect(lambda u: np.abs(u.mean(axis=1))).value
    share = (1 + case.truths["mean"][1] / depth) / 2
    print(
        f"\nThe lattice has the share {share:.3f}, and the rate {sn.Estimate(rate, rate_error)}.\n"
    )
    header("Seed", "Time up", "Time down", "Their share", "Their rate")
    for seed in seeds:
        flips = [escapes.lattice_flip(sign).solve(seed=seed) for sign in (1, -1)]
        times, errors = np.array([[f.time.value, f.time.error] for f in flips]).T
        own = times[1] / times.sum()
        own_share = sn.Estimate(own, own * (1 - own) * np.hypot(*errors / times))
        own_rate = sn.Estimate(np.sum(1 / times), np.hypot(*errors / times**2))
        row(seed, *(f.time if f.converged else f.status for f in flips), own_share, own_rate)
        off = abs(own_rate.value - rate) / np.hypot(own_rate.error, rate_error)
        worst = max(worst, off, abs(own - share) / own_share.error)
    print(f"\nThe largest difference is {worst:.1f} errors.")
    return worst <= 3


def main():
    names, seeds = parse("passages", __doc__, CASES, seeds=10)
    header(
        "Case", "Truth", "Converged", "Largest miss (target)", "In errors", "Held by ± 2 errors",
        "Saving", "CPU seconds", "Met",
    )  # fmt: skip
    met = [run(name, seeds) if CASES[name] else lattice(seeds) for name in names]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
