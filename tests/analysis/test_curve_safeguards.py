"""Each safeguard of a curve's corrector acts in a made-up case, and not in one nearby."""

from types import SimpleNamespace

import pytest

from stand_ins import bell, spilling
from stationary._analysis.curve.safeguards import (
    SAFEGUARDS,
    Diagnostics,
    arrived,
    lost,
    near_root,
    noisy,
)
from stationary._solvers.newton import verdicts
from stationary._solvers.newton.iteration import Resample, Stop, decide


def diagnostics(
    size=0.001, noise=0.0, bursts=4, steps=0, spill=0.0, *, averaged=False, aimed=True,
    inside=True, new_cells=False, creeping=False, split=False,
):  # fmt: skip
    step = SimpleNamespace(
        pool=SimpleNamespace(bursts=bursts),
        finds_new_cells=lambda after: new_cells,
        creeping=creeping,
        split=split,
    )
    correction = SimpleNamespace(size=size, noise=noise)
    return Diagnostics(
        step, correction, bell(), 0.0, inside, spilling(spill), steps, aimed, averaged
    )


FOUND, UNKNOWN, STALLED = map(Stop, (verdicts.CONVERGED, verdicts.UNRESOLVED, verdicts.STALLED))

# Where a safeguard acts, what it asks for, and a further change that keeps it quiet.
CASES = [
    (near_root, {}, Resample(), {"size": 0.003}),
    (near_root, {}, Resample(), {"spill": 1e-5}),
    (near_root, {}, Resample(), {"new_cells": True}),
    (near_root, {}, Resample(), {"inside": False}),
    (near_root, {}, Resample(), {"averaged": True}),
    (near_root, {"size": 0.003, "steps": 1}, Resample(), {"size": 0.005}),
    (near_root, {"size": 0.04, "aimed": False}, Resample(), {"aimed": True}),
    (noisy, {"averaged": True, "noise": 0.015}, Resample(), {"noise": 0.01}),
    (noisy, {"averaged": True, "noise": 0.015}, Resample(), {"bursts": 32}),
    (arrived, {"averaged": True, "size": 0.005}, FOUND, {"size": 0.007}),
    (arrived, {"averaged": True, "size": 0.04, "noise": 0.01}, FOUND, {"creeping": True}),
    (arrived, {"averaged": True, "noise": 0.07}, UNKNOWN, {"averaged": False}),
    (arrived, {"averaged": True, "split": True}, UNKNOWN, {"inside": False}),
    (lost, {"size": 1.1}, STALLED, {"size": 0.9}),
    (lost, {"size": float("nan")}, STALLED, {"size": 0.9}),
    (lost, {"steps": 7}, STALLED, {"steps": 6}),
]


@pytest.mark.parametrize(("safeguard", "case", "wanted", "change"), CASES)
def test_it_acts_in_its_case_and_not_nearby(safeguard, case, wanted, change):
    action = safeguard(diagnostics(**case))
    assert (type(action), vars(action)) == (type(wanted), vars(wanted))
    assert safeguard(diagnostics(**case | change)) is None


def test_every_listed_safeguard_has_a_case():
    assert set(SAFEGUARDS) == {safeguard for safeguard, *_ in CASES}


def test_an_ordinary_correction_is_taken():
    assert decide(SAFEGUARDS, diagnostics(size=0.1, noise=0.005)) is None
