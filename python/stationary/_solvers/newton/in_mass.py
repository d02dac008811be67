"""Drives Newton's method in mass from the start, or a checkpoint, to a result."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._coarse.runner import BudgetSpent
from ..._models.dynamics import ParticleDynamics
from ..._represent.grid_distribution import GridDistribution
from ..result import ConvergenceWarning, Iteration, Result
from ..task import Task
from . import verdicts
from .iteration import Iterator, begin
from .search import Answer, Search
from .switches import Switches
from .time_step import time_step_error
from .verdicts import Verdict
from .workshop import Workshop, representation_for


@dataclass(frozen=True, eq=False)
class Finish:
    verdict: Verdict
    iterator: Iterator

    @property
    def answer(self) -> Answer:
        search = self.iterator.search
        state = search.site.state
        unknown = np.full(len(state.shared), np.inf)
        return search.answer or Answer(
            GridDistribution.of(state.density), state.shared, unknown, np.inf
        )


def search_on(task: Task[ParticleDynamics], switches: Switches) -> Finish:
    """Search until there is a verdict, saving a checkpoint before each iteration."""
    representation_for(task)
    search = task.checkpoint.restore(Search) or begin(task, switches)
    task.runner.ledger = search.ledger
    iterator, verdict = Iterator(task, switches, search), None
    try:
        while verdict is None:
            task.runner.reserve()  # pilots that the budget cut short must not be kept
            task.checkpoint.save(search)
            verdict = iterator.advance()
    except BudgetSpent:
        verdict = verdicts.BUDGET_SPENT
    return Finish(verdict, iterator)


def solve_in_mass(task: Task[ParticleDynamics], switches: Switches) -> Result:
    finish = search_on(task, switches)
    verdict, iterator = finish.verdict, finish.iterator
    if verdict.status == "converged" and iterator.step is not None:
        bias = time_step_error(iterator.step)
        if bias > 1.5 * finish.answer.error:
            caution = (
                f"The time step dt={task.model.traits.time_step:g} adds an error of about "
                f"{bias:.2g}, which is more than the reported one. Use a smaller dt to come nearer "
                "to the continuous-time model."
            )
            verdict = Verdict("converged", f"{verdict.message} {caution}")
            if task.team.rank == 0:
                warnings.warn(caution, ConvergenceWarning, stacklevel=5)
    return report(task, iterator.shop, verdict, finish.answer, iterator.search.history)


def settings_of(shop: Workshop) -> dict[str, Any]:
    conditions = shop.site.conditions
    return {
        "method": "newton",
        "representation": type(shop.stepper.representation).__name__,
        "cells": "x".join(map(str, shop.site.state.grid.shape)),
        "weighted": shop.stepper.weighted,
        "horizon": conditions.horizon,
        "n_particles": conditions.n_particles,
    }


def report(
    task: Task[ParticleDynamics],
    shop: Workshop,
    verdict: Verdict,
    answer: Answer,
    history: list[Iteration],
) -> Result:
    shared = answer.shared, answer.shared_error
    return task.result(
        *verdict, answer.distribution, answer.error, history, settings_of(shop), shared
    )
