"""The one loop of every solver. It keeps the budget, the progress and the checkpoint."""

import contextlib
from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from .._coarse.runner import BudgetSpent
from .task import Task

S = TypeVar("S")


class Solver(ABC, Generic[S]):
    """An iteration on a frozen state, which holds all that the next step depends on."""

    state_type: type[S]

    @abstractmethod
    def init(self) -> S: ...

    @abstractmethod
    def step(self, state: S) -> S:
        """May run bursts. If the budget ends one, the step is lost and `state` stands."""

    @abstractmethod
    def terminate(self, state: S) -> bool: ...

    @abstractmethod
    def describe(self, state: S) -> str | None:
        """A few words for the progress bar."""


def drive(task: Task[Any], solver: Solver[S]) -> S:
    """Step from the checkpoint, or else from the start, and return the last state.

    If the solver would not terminate there, the budget has run out.
    """
    state = task.checkpoint.restore(solver.state_type) or solver.init()
    with contextlib.suppress(BudgetSpent):
        while not solver.terminate(state):
            task.runner.reserve()  # a start that the budget cut short must not be kept
            task.checkpoint.save(state)
            state = solver.step(state)
            if words := solver.describe(state):
                task.progress.say(words)
        task.checkpoint.save(state)
    return state
