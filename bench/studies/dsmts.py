"""Runs the stochastic cases of the SBML Test Suite, and applies the suite's own test."""

import argparse
import sys
from pathlib import Path

import numpy as np

import stationary as sn
from stationary._formula.observable import Expression
from stationary._models.reactions.sbml.document import open_document
from stationary._models.reactions.sbml.reader import describe

from ._table import header, row

MEAN_RANGE, VARIANCE_RANGE = 3, 5
ATTEMPTS = 3
"""Chance alone puts one mean in 370 out of range, and its neighbours in time go with it. So a case
with a miss is run again with new random numbers, and passes once a run has none."""


def scores(file: Path, exact: np.ndarray, runs: int, seed: int) -> np.ndarray:
    """The suite's Z and Y, for each time and each variable that is random."""
    model = sn.Reactions.from_sbml(file)
    document = open_document(file)
    rules = describe(document.getModel(), None).rules
    names = [name.removesuffix("-mean") for name in exact.dtype.names if name.endswith("-mean")]
    counts, found = np.tile(np.array(list(model.species.values()), float), (runs, 1)), []
    seeds = np.random.default_rng([seed, int(file.name[:5])]).integers(2**62, size=len(exact))
    for before, now, each in zip(exact, exact[1:], seeds.tolist(), strict=False):
        counts = model.advance(counts, now["time"] - before["time"], seed=each)
        for name in names:
            formula = Expression(rules.get(name, name), list(model.species), model.params, name)
            values = formula.function(None)(counts)
            mean, std = now[f"{name}-mean"], now[f"{name}-sd"]
            if std == 0:
                found.append((0, 0) if np.all(values == mean) else (np.inf, np.inf))
            else:
                z = np.sqrt(runs) * (np.mean(values) - mean) / std
                found.append((z, np.sqrt(runs / 2) * (np.mean((values - mean) ** 2) / std**2 - 1)))
    return np.abs(found)


def main() -> int:
    parser = argparse.ArgumentParser("python -m bench.studies.dsmts", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the cases 00001, 00002 and so on")
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--cases", type=int, nargs="+")
    arguments = parser.parse_args()
    header("Case", "Verdict", "Largest Z", "Largest Y", "Values out of range, in each attempt")
    verdicts = []
    for file in sorted(arguments.folder.glob("*/*-sbml-l3v1.xml")):
        case = file.name[:5]
        if arguments.cases and int(case) not in arguments.cases:
            continue
        table = file.with_name(f"{case}-results.csv")
        exact = np.genfromtxt(table, delimiter=",", names=True, deletechars="")
        try:
            sn.Reactions.from_sbml(file)
        except ValueError as error:
            verdicts.append("refused")
            row(case, "refused", "", "", str(error).removeprefix(f"{file}: "))
            continue
        misses = []
        while len(misses) < ATTEMPTS and all(misses):
            found = scores(file, exact, arguments.runs, len(misses))
            misses.append(int((found > (MEAN_RANGE, VARIANCE_RANGE)).sum()))
        verdicts.append("failed" if misses[-1] else "passed")
        shown = f"{', '.join(map(str, misses))} of {found.size}"
        row(case, verdicts[-1], *map(float, found.max(axis=0)), shown)
    print("\n" + ", ".join(f"{verdicts.count(v)} {v}" for v in ("passed", "failed", "refused")))
    return 0 if verdicts and "failed" not in verdicts else 1


if __name__ == "__main__":
    sys.exit(main())
