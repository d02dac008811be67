"""Whether a default solve finds a well that its start misses, behind a high barrier."""

import sys

import numpy as np

import stationary as sn

from ._table import header, parse, row, walker_zoo


def on_a_line(barrier):
    return walker_zoo.hidden_well(barrier, dim=1)


def across_the_slow_axis(barrier):
    return walker_zoo.hidden_well(barrier, dim=2)


def round_a_bend(barrier):
    """The valley is the parabola y = x², so both wells lie at y = 1 and the pass at y = 0."""
    case, kt = on_a_line(barrier), 0.25 / barrier
    drift = [f"x - x**3 + {kt / 2} + 4*x*(y - x**2)", "-2*(y - x**2)"]
    model = sn.SDE(drift, np.sqrt(2 * kt), variables="x y", dt=0.002)
    return walker_zoo.Case(model, case.truths, {"initial": [-1, 1]})


CASES = {
    "line-15": lambda: on_a_line(15),
    "line-25": lambda: on_a_line(25),
    "plane-15": lambda: across_the_slow_axis(15),
    "bend-15": lambda: round_a_bend(15),
}


def run(name, seeds):
    case = CASES[name]()
    case.truths["right well"] = ("x > 0", case.truths["right well"][1])
    results = [case.solve(seed=seed, representation=None) for seed in seeds]
    misses = np.abs([case.misses(result)[:, 0] for result in results if result.converged])
    miss, error = misses.reshape(-1, 2).T
    right = int(np.sum(miss < 4 * error))
    bursts = np.median([result.cost.bursts for result in results])
    row(name, right, len(seeds) - len(miss), len(miss) - right, miss.max(initial=0), round(bursts))
    return right == len(seeds)


def main():
    names, seeds = parse("missed_wells", __doc__, CASES, seeds=5)
    header("Case", "Right", "Not converged", "Wrong", "Largest miss", "Bursts")
    met = [run(name, seeds) for name in names]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
