"""How often the check turns down a grid's answer for a smooth model."""

import sys
from collections import Counter

import stationary as sn

from ._table import header, parse, row, zoo

SIZES = (10_000, 30_000)
BUILT_IN = ("bimodal", "double_well", "desai_zwanzig", "half_moon")
OTHERS = ("square_root", "student", "washboard", "black_box", "birth_death")
SEVERAL_VARIABLES = ("vortex", "needle", "oscillator")
CASES = {name: lambda name=name: zoo.built_in(name) for name in BUILT_IN} | {
    name: getattr(zoo, name) for name in (*OTHERS, *SEVERAL_VARIABLES)
}
OUTCOMES = ("passed", "turned down", "no answer")


def outcome(result):
    if result.converged:
        return "passed"
    by_the_check = result.message.startswith(("On the simulator's own particles", "Scouts"))
    return "turned down" if by_the_check else "no answer"


def main():
    names, seeds = parse("false_alarms", __doc__, CASES, seeds=10)
    header("Model", *(f"{size:,} particles: {', '.join(OUTCOMES)}" for size in SIZES))
    for name in names:
        case, cells = CASES[name](), []
        for size in SIZES:
            options = {"n_particles": size, "representation": sn.CDFGrid()}
            counts = Counter(outcome(case.solve(seed=seed, **options)) for seed in seeds)
            cells.append(", ".join(str(counts[each]) for each in OUTCOMES))
        row(name, *cells)


if __name__ == "__main__":
    sys.exit(main())
