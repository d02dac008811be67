"""Newton's method in mass, from a task to its result."""

import warnings
from dataclasses import replace

import numpy as np

from ..._models.dynamics import ParticleDynamics
from ..driver import drive
from ..result import ConvergenceWarning, Iteration, Result
from ..task import Task
from . import verdicts
from .diagnostics import Diagnostics
from .iterate import Iterate
from .iteration import NewtonIteration
from .search import Search
from .state import State
from .step import Answer
from .switches import Switches
from .system import System
from .time_step import time_step_caution
from .verdicts import Verdict


class _CautiousSearch(Search):
    """Also checks that the model's time step does not spoil the answer."""

    def conclude(self, state: State, d: Diagnostics, verdict: Verdict) -> State:
        if verdict.status == "converged":
            verdict = replace(
                verdict, caution=time_step_caution(self.system, state.iterate, d.step)
            )
        return super().conclude(state, d, verdict)


def run(search: Search) -> tuple[State, Verdict, Answer]:
    """The last state, and what it comes to even if the budget ran out first."""
    state = drive(search.task, NewtonIteration(search))
    coarse = state.iterate.state
    unknown = np.full(len(coarse.shared), np.inf)
    answer = state.answer or Answer(coarse.partition.distribution(), coarse.shared, unknown, np.inf)
    return state, state.verdict or verdicts.BUDGET_SPENT, answer


def solve_in_mass(task: Task[ParticleDynamics], switches: Switches) -> Result:
    search = _CautiousSearch(task, switches)
    state, verdict, answer = run(search)
    if verdict.caution and task.team.rank == 0:
        warnings.warn(verdict.caution, ConvergenceWarning, stacklevel=5)
    return report(task, search.system, state.iterate, verdict, answer, list(state.history))


def report(
    task: Task[ParticleDynamics], system: System, at: Iterate, verdict: Verdict, answer: Answer,
    history: list[Iteration],
) -> Result:  # fmt: skip
    settings = {
        "method": "newton",
        "representation": system.partitioner.name,
        "cells": at.state.partition.label,
        "weighted": system.regime(at).weighted,
        "horizon": at.conditions.horizon,
        "n_particles": at.conditions.n_particles,
    }
    message, shared = (
        f"{verdict.message} {verdict.caution}".strip(),
        (answer.shared, answer.shared_error),
    )
    return task.result(
        verdict.status, message, answer.distribution, answer.error, history, settings, shared
    )
