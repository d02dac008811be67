"""The Newton iteration, for a steady state and for a point of a curve alike.

It solves G(u) = Φ(u) - u = 0, where Φ is a noisy burst. Each step samples G, solves
(I - J) δ = G(u), and asks the safeguards what to do with δ. This is the timestepper approach of
Kevrekidis and co-workers, with averaging in place of a line search: once δ is no more than noise,
the iterate stays, and further bursts shrink the error.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeAlias, TypeVar

from ..._coarse.stepper import Observation
from ..driver import Solver
from .verdicts import Verdict


class Action:
    """What a safeguard asks for. A problem may define further ones, for its `adjust`."""


class Resample(Action):
    """Stay at the iterate, and average in more bursts."""


class Move(Action):
    """Take the Newton step."""


@dataclass(frozen=True)
class Stop(Action):
    verdict: Verdict


class HasVerdict(Protocol):
    @property
    def verdict(self) -> Verdict | None: ...


S = TypeVar("S", bound=HasVerdict)
D = TypeVar("D")

Safeguard: TypeAlias = Callable[[D], Action | None]
"""Has one reason to act, and otherwise returns None. It runs no burst, and changes nothing."""


class Problem(ABC, Generic[S, D]):
    """Equations with their bursts. S is the frozen state, and D what a step shows of it."""

    safeguards: Sequence[Safeguard[D]]
    """In order of precedence. If none acts, the step is taken."""

    @abstractmethod
    def init(self) -> S: ...

    @abstractmethod
    def sample(self, state: S) -> tuple[S, list[Observation]]:
        """Run bursts at the iterate."""

    @abstractmethod
    def linearise(self, state: S, bursts: list[Observation]) -> tuple[S, D]:
        """Solve for the Newton step and its noise. Products with the feedback are bursts too."""

    @abstractmethod
    def move(self, state: S, diagnostics: D) -> S: ...

    @abstractmethod
    def conclude(self, state: S, diagnostics: D, verdict: Verdict) -> S: ...

    def adjust(self, state: S, diagnostics: D, action: Action) -> S:
        """Change the cells or the bursts."""
        raise NotImplementedError(action)

    def describe(self, state: S) -> str | None:
        return None


def decide(safeguards: Sequence[Safeguard[D]], diagnostics: D) -> Action | None:
    """What the first safeguard to act asks for."""
    return next(filter(None, (safeguard(diagnostics) for safeguard in safeguards)), None)


class NewtonIteration(Solver[S], Generic[S, D]):
    def __init__(self, problem: Problem[S, D]) -> None:
        self.problem = problem

    def init(self) -> S:
        return self.problem.init()

    def step(self, state: S) -> S:
        problem = self.problem
        state, bursts = problem.sample(state)
        state, diagnostics = problem.linearise(state, bursts)
        match decide(problem.safeguards, diagnostics):
            case None | Move():
                return problem.move(state, diagnostics)
            case Resample():
                return state
            case Stop(verdict):
                return problem.conclude(state, diagnostics, verdict)
            case action:
                return problem.adjust(state, diagnostics, action)

    def terminate(self, state: S) -> bool:
        return state.verdict is not None

    def describe(self, state: S) -> str | None:
        return self.problem.describe(state)
