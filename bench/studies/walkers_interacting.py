"""Walkers that interact, and spectra and diagrams with walkers, against exact answers."""

import time

import numpy as np

import stationary as sn

from ._table import header, parse, row

import crowds  # isort: skip (the tests' folder is on the path only now)


def first_mean(model, initial, truth):
    def run(seed):
        result = sn.solve(model, initial=initial, seed=seed)
        found = result.expect(lambda x: x[:, 0])
        return (found.value, found.error, truth) if result.converged else None

    return run


def slowest_rate(model, initial, truth):
    def run(seed):
        found = sn.spectrum(model, sn.solve(model, initial=initial, seed=seed))
        return found.eigenvalues[0].real, found.errors[0], truth

    return run


def unstable(seed):
    """Counts only if the spectrum says that the state is unstable."""
    model = crowds.bath()
    result = sn.solve(model, initial=crowds.cloud(0.1, 0.5, 5), seed=seed)
    found = result.expect(lambda x: x[:, 0])
    right = result.converged and not sn.spectrum(model, result).stable
    return (found.value, found.error, 0.0) if right else None


def event(model, parameter, span, initial, kinds, truth):
    """Counts only if the branch is complete, with just these events. The first is measured."""

    def run(seed):
        branch = sn.continuation(model, parameter, span, initial=initial, seed=seed)
        right = branch.complete and [each.kind for each in branch.events] == kinds
        return (branch.events[0].value, branch.events[0].error, truth) if right else None

    return run


def cases():
    near = crowds.cloud(0, 1, 4)
    return {
        "bath-stable": first_mean(crowds.bath(), crowds.cloud(0.9, 0.3, 5), crowds.BATH_MEAN),
        "bath-unstable": unstable,
        "bath-pitchfork": event(
            crowds.bath(), "sigma", (1.1, 0.8), None, ["branch-point"], crowds.BATH_PITCHFORK
        ),
        "chain-rate": slowest_rate(crowds.chain(), None, crowds.chain_rates()[0]),
        "herd": first_mean(crowds.herd(), near, 2.5),
        "market": first_mean(crowds.market(), near, 2.0),
        "switch-unstable": first_mean(crowds.switch(-2.4), near, crowds.switch_mean(-2.4, -1, 1)),
        "switch-fold": event(
            crowds.switch(), "bias", (-3, -2), near - 3, ["fold"] * 2, crowds.switch_folds()[0]
        ),
        "rhythm-hopf": event(crowds.rhythm(), "gain", (3, 4), near, ["hopf"], crowds.rhythm_hopf()),
    }


def main():
    runs = cases()
    names, seeds = parse("walkers_interacting", __doc__, runs, 10)
    header(
        "Case", "Found", "Exact", "Largest miss", "Mean error bar", "Within 2 errors",
        "Largest miss in errors", "CPU seconds",
    )  # fmt: skip
    for name in names:
        start = time.process_time()
        found = [each for each in map(runs[name], seeds) if each]
        seconds = (time.process_time() - start) / len(seeds)
        values, errors, truths = np.transpose(found or [(np.nan,) * 3])
        misses = np.abs(values - truths)
        row(
            name, f"{len(found)} of {len(seeds)}", f"{truths[0]:.4f}", misses.max(), errors.mean(),
            int(np.sum(misses <= 2 * errors)), (misses / errors).max(), seconds,
        )  # fmt: skip


if __name__ == "__main__":
    main()
