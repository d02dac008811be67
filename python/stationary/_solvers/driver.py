"""The one loop of every solver. It keeps the budget, the progress and the checkpoint."""

import contextlib
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, is_dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar

from .._coarse.runner import BudgetSpent, Ledger
from .._storage.records import stored_as
from .task import Task

S = TypeVar("S")


class Solver(ABC, Generic[S]):
    """An iteration on a frozen state, which holds all that the next step depends on."""

    save_share: ClassVar[float] = 1.0
    """The most of the time that checkpoints may take. At 1, every state is saved."""

    @abstractmethod
    def init(self) -> S:
        """May run pilot bursts, but must return a state even if the budget ends them."""

    @abstractmethod
    def step(self, state: S) -> S:
        """May run bursts. If the budget ends one, the step is lost and `state` stands."""

    @abstractmethod
    def terminate(self, state: S) -> bool: ...

    @abstractmethod
    def describe(self, state: S) -> str | None:
        """A few words for the progress bar."""

    def save_share_at(self, state: S) -> float:
        return self.save_share


def drive(task: Task[Any], solver: Solver[S]) -> S:
    """Step from the checkpoint, or else from the start, and return the last state.

    If the solver would not terminate there, the budget has run out.
    """
    keeper = _Keeper(task, solver)
    restored, said = keeper.restore(), None
    state = solver.init() if restored is None else restored
    with contextlib.suppress(BudgetSpent), contextlib.closing(keeper):
        if restored is None:
            task.runner.reserve()  # a start that the budget cut short must not be kept
            keeper.keep(state)
        while not solver.terminate(state):
            state = solver.step(state)
            keeper.keep(state)
            if (words := solver.describe(state)) and words != said:
                task.progress.say(said := words)
    return state


@stored_as("run")
@dataclass(frozen=True)
class Run(Generic[S]):
    """What a checkpoint holds."""

    state: S
    ledger: Ledger

    def __post_init__(self) -> None:
        if not is_dataclass(self.state):
            raise ValueError(f"its run is damaged: state is {self.state!r:.40}")


class _Keeper(Generic[S]):
    """Saves each state with the ledger as it then stood, so that a lost step is not counted and
    its seeds are drawn again."""

    def __init__(self, task: Task[Any], solver: Solver[S]) -> None:
        self._checkpoint, self._runner = task.checkpoint, task.runner
        self._share_at = solver.save_share_at
        self._unsaved: object = None
        self._next_save = 0.0

    def restore(self) -> S | None:
        saved = self._checkpoint.restore(Run)
        if saved is None:
            return None
        self._runner.ledger = saved.ledger
        state: S = saved.state
        return state

    def keep(self, state: S) -> None:
        # With nothing to lose yet, a file would only be refused once the user mends a mistake.
        if not self._runner.ledger.bursts:
            return
        self._runner.update_clock()
        self._unsaved = Run(state, replace(self._runner.ledger))
        if (started := time.perf_counter()) >= self._next_save:
            self.close()
            self._next_save = started + (time.perf_counter() - started) / self._share_at(state)

    def close(self) -> None:
        """Save the last state, if that is still to do."""
        if self._unsaved is not None:
            self._checkpoint.save(self._unsaved)
            self._unsaved = None
