"""Newton's method in mass, from a task to its result."""

from dataclasses import replace

import numpy as np

from ..._models.dynamics import ParticleDynamics
from ..driver import drive
from ..result import Iteration, Result
from ..task import Task
from . import verdicts
from .diagnostics import Diagnostics
from .iterate import Iterate
from .iteration import NewtonIteration
from .neutral import bends
from .search import Search
from .state import State
from .step import Answer
from .system import System
from .time_step import time_step_caution
from .verdicts import Verdict


class CautiousSearch(Search):
    """Spends last bursts on two doubts: a fold that looks neutral, and the model's time step."""

    def conclude(self, state: State, d: Diagnostics, verdict: Verdict) -> State:
        if verdict.status == "converged" and bends(self.system, state.iterate, d.step):
            verdict = verdicts.AT_BIFURCATION
        if verdict.status == "converged":
            verdict = replace(
                verdict, caution=time_step_caution(self.system, state.iterate, d.step)
            )
        return super().conclude(state, d, verdict)


def run(search: Search) -> tuple[State, Verdict, Answer]:
    """The last state, and what it comes to even if the budget ran out first."""
    state = drive(search.task, NewtonIteration(search))
    return state, *conclusion(state)


def conclusion(state: State) -> tuple[Verdict, Answer]:
    coarse = state.iterate.state
    unknown = np.full(len(coarse.shared), np.inf)
    answer = state.answer or Answer(coarse.partition.distribution(), coarse.shared, unknown, np.inf)
    return state.verdict or verdicts.BUDGET_SPENT, answer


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
