"""What each safeguard of Newton's method on a grid is good for.

Every case is solved once, to see which safeguards change a decision. Those runs are repeated
without each of them. A run is wrong if it converges where there is no steady state, or if its
average misses by more than four errors plus 1% of its spread.
"""

import sys
import time
from collections import Counter, defaultdict
from contextlib import ExitStack
from unittest import mock

import numpy as np

import stationary as sn
from stationary._solvers.newton import iteration, search
from stationary._solvers.newton.iteration import Move, decide

from ._table import header, parse, row
from .hard_for_a_grid import CASES

ITERATION = {"still_arriving", "beyond_noise", "too_few_bursts", "converged", "exhausted"}
"""These are the iteration itself: without one of them it has no step, no error bar or no end."""
RULES = ("misled", "noise_dominated", "escaped")
"""The search asks these directly."""
VERDICTS = ("right", "no answer", "wrong")


def name_of(safeguard):
    return f"{safeguard.__module__.rpartition('.')[2]}.{safeguard.__name__}"


def watched(without, decisive):
    """Leaves some safeguards out, and adds to `decisive` those that change a decision."""

    def gist(action):
        return type(action or Move()), getattr(action, "verdict", None)

    def choose(safeguards, diagnostics):
        kept = [each for each in safeguards if name_of(each) not in without]
        for index, each in enumerate(kept):
            if action := each(diagnostics):
                essential = each.__name__ in ITERATION
                if not essential and gist(action) != gist(decide(kept[index + 1 :], diagnostics)):
                    decisive.add(name_of(each))
                return action
        return None

    def asked(rule):
        def ask(step):
            holds = name_of(rule) not in without and rule(step)
            decisive.update([name_of(rule)] * bool(holds))
            return holds

        return ask

    stack = ExitStack()
    for module in (iteration, search):
        stack.enter_context(mock.patch.object(module, "decide", choose))
    for name in RULES:
        stack.enter_context(mock.patch.object(search, name, asked(getattr(search, name))))
    return stack


def judge(case, seed, without=()):
    """The verdict, the status, the particle-time, and the safeguards that changed a decision."""
    model, options, (f, truths, spread) = case(seed)
    decisive = set()
    with watched(without, decisive):
        result = sn.solve(model, seed=seed, representation=sn.CDFGrid(), **options)
    verdict = "no answer"
    if result.converged:
        found = result.expect(f)
        miss = np.abs(found.value - np.array(truths)).min(initial=np.inf)
        verdict = "right" if miss <= 4 * found.error + 0.01 * spread else "wrong"
    return verdict, result.status, result.cost.particle_time, decisive


def main():
    names, seeds = parse("safeguards", __doc__, CASES, seeds=4)
    pairs = defaultdict(list)
    for name in names:
        for seed in seeds:
            start, first = time.process_time(), judge(CASES[name], seed)
            words = f"{name}, seed {seed}: {first[0]}, {first[1]}"
            for safeguard in sorted(first[3]):
                second = judge(CASES[name], seed, [safeguard])
                pairs[safeguard].append((first, second))
                words += f"; without {safeguard} {second[0]}, {second[1]}, "
                words += f"{second[2] / first[2]:.2f}"
            print(f"{words}; {time.process_time() - start:.1f} s", file=sys.stderr, flush=True)
    counts = ", ".join(VERDICTS)
    header("Safeguard", "Runs", f"With it: {counts}", "Without", "Work without it, over with")
    for name in sorted(pairs):
        summarise(name, pairs[name])


def summarise(name, runs):
    tallies = [Counter(run[0] for run in side) for side in zip(*runs, strict=True)]
    work = np.exp(np.mean([np.log(second[2] / first[2]) for first, second in runs]))
    cells = (", ".join(str(tally[verdict]) for verdict in VERDICTS) for tally in tallies)
    row(f"`{name}`", len(runs), *cells, f"{work:.2f}")


if __name__ == "__main__":
    main()
