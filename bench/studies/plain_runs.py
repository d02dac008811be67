"""Checks the answers of `real_models` against plain runs of the same simulators, without `solve`.

Each seed runs an ensemble until it has forgotten its start, and then averages over it ten times,
at intervals of the same length. The error is the standard error of those averages.
"""

import sys

import numpy as np

from ._table import header, parse, row
from .real_models import ALLOWANCE, CASES, ERRORS

PARTICLES, LOOKS = 5000, 10


def start_of(case, rng):
    initial = case.options.get("initial")
    if hasattr(initial, "rvs"):
        return initial.rvs(PARTICLES, random_state=rng)
    if initial is None:
        return np.ones((PARTICLES, len(case.model._variables)))
    return rng.choice(np.asarray(initial, float), PARTICLES)


def looks(case, seed):
    rng = np.random.default_rng(seed)
    x = start_of(case, rng)
    for look in range(1 + LOOKS):
        x = case.model.advance(x, case.memory, seed=int(rng.integers(2**32)))
        if look:
            yield [np.mean(average.of(x)) for average in case.averages]


def main():
    names, seeds = parse("plain_runs", __doc__, CASES, seeds=1)
    header("Case", "Average", "Answer", "Plain run", "Difference, in errors")
    agree = True
    for name in names:
        case = CASES[name]()
        if case.memory is None:
            row(name, "", "", "out of reach", "")
            continue
        values = np.array([look for seed in seeds for look in looks(case, seed)])
        for average, column in zip(case.averages, values.T, strict=True):
            mean, error = column.mean(), column.std(ddof=1) / np.sqrt(len(column))
            miss = mean - average.truth
            found = f"{mean:.6g} ± {error:.2g}"
            row(name, average.name, f"{average.truth:.6g}", found, f"{miss / error:.1f}")
            agree &= abs(miss) <= ERRORS * error + ALLOWANCE * abs(average.truth)
    return not agree


if __name__ == "__main__":
    sys.exit(main())
