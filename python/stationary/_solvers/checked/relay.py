"""Newton's method on a grid, then the check of its answer, and walkers if either fails."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.types import Array
from ..._models.dynamics import ParticleDynamics
from ..._storage.records import stored_as
from ..driver import Solver, drive
from ..newton import verdicts
from ..newton.in_mass import CautiousSearch, conclusion, report
from ..newton.iteration import NewtonIteration
from ..newton.state import State
from ..newton.switches import Switches
from ..newton.verdicts import Verdict
from ..result import ConvergenceWarning, Result
from ..start import ConstantVariable
from ..task import Task
from ..walkers.setup import Unsuited
from ..walkers.solve import WalkerSolver
from ..walkers.survey import Survey
from .healing import check_lift, unfit
from .scouting import MISSED_WELL, Scouts

_PATIENCE = 40
"""Steps. Without feedback, a grid that suits the model needs far fewer."""
_INVALID_STATE = ValueError, ArithmeticError, LookupError
"""What a simulator raises on a state that cannot occur. A fault of its own recurs with walkers."""
_SAMPLE = 2048
_UNSCOUTED = "The bursts ran out before the search for other wells had ended."


@stored_as("check")
@dataclass(frozen=True, eq=False)
class Check:
    """A grid's last state, and how far its check has got."""

    grid: State
    healed: Array | None = None
    """Some of the particles with which the lift has passed."""
    remark: str = ""
    survey: Survey | None = None
    done: bool = False


@stored_as("handover")
@dataclass(frozen=True, eq=False)
class Handover:
    """The walkers' state, and why they took over."""

    reason: str
    initial: Array | None = None
    """Their start, if it is not the user's."""
    walkers: Any = None


class Relay(Solver[State | Check | Handover]):
    def __init__(self, task: Task[ParticleDynamics], switches: Switches) -> None:
        self._task, self._search = task, CautiousSearch(task, switches)
        self._grid = NewtonIteration(self._search)
        # A user who chose the grid, or how Newton works on it, gets the grid's own answer.
        self._free = task.representation is None and vars(switches) == vars(Switches())

    def init(self) -> State | Handover:
        try:
            return self._grid.init()
        except ConstantVariable:
            if not self._free:
                raise
            return Handover("a variable is the same in all particles")

    def step(self, state: State | Check | Handover) -> State | Check | Handover:
        if isinstance(state, Check):
            return self._checked(state)
        if isinstance(state, Handover):
            walkers = WalkerSolver(self._task)
            if state.walkers is not None:
                return replace(state, walkers=walkers.step(state.walkers))
            start = self._task.initial if state.initial is None else state.initial
            first = WalkerSolver(replace(self._task, initial=start)).init()
            self._task.runner.reserve()  # a start that the budget cut short must not be kept
            return replace(state, initial=None, walkers=first)
        try:
            state = self._grid.step(state)
        except _INVALID_STATE as error:
            if not self._free or self._task.team.size > 1:
                raise
            return Handover(f"the simulator failed on particles that it made up ({error!r:.120})")
        if state.verdict is None:
            return Handover("it was slow to settle") if self._struggles(state) else state
        if state.verdict.status == "converged" or state.verdict == verdicts.TOLERANCE_MISSED:
            return Check(state)
        if self._free and state.verdict != verdicts.MOTIONLESS:
            return Handover(f"it ended as {state.verdict.status}")
        return state

    def terminate(self, state: State | Check | Handover) -> bool:
        if isinstance(state, Handover):
            return state.walkers is not None and WalkerSolver(self._task).terminate(state.walkers)
        return state.done if isinstance(state, Check) else self._grid.terminate(state)

    def describe(self, state: State | Check | Handover) -> str | None:
        if isinstance(state, Handover):
            return state.walkers and WalkerSolver(self._task).describe(state.walkers)
        return "checking" if isinstance(state, Check) else self._grid.describe(state)

    def save_share_at(self, state: State | Check | Handover) -> float:
        return 1.0 if isinstance(state, State) else 0.1

    def result(self, state: State | Check | Handover) -> Result:
        if isinstance(state, Handover):
            walkers = WalkerSolver(self._task)
            found = walkers.result(state.walkers or walkers.init())
            message = f"{found.message} Walkers took over from the grid, since {state.reason}."
            return replace(found, message=message)
        grid = state.grid if isinstance(state, Check) else state
        verdict, answer = conclusion(grid)
        if isinstance(state, Check) and not state.done:
            caution = f"{verdict.caution} {_UNSCOUTED}".strip()
            unchecked = state.healed is None
            verdict = verdicts.BUDGET_SPENT if unchecked else replace(verdict, caution=caution)
        if isinstance(state, Check) and state.remark:
            verdict = replace(verdict, message=f"{verdict.message} {state.remark}")
        if verdict.caution and self._task.team.rank == 0:
            warnings.warn(verdict.caution, ConvergenceWarning, stacklevel=5)
        system, history = self._search.system, list(grid.history)
        found = report(self._task, system, grid.iterate, verdict, answer, history)
        if isinstance(state, Check) and state.done and state.survey:
            return replace(found, settings={**found.settings, "explored": state.survey.depth})
        return found

    def _struggles(self, state: State) -> bool:
        coupled = self._search.system.regime(state.iterate).coupled
        patient = coupled or self._task.tol is not None
        return self._free and not patient and len(state.history) >= _PATIENCE

    def _checked(self, check: Check) -> Check | Handover:
        system, at = self._search.system, check.grid.iterate
        scouts = Scouts(self._task, system, at)
        if check.healed is None:
            found = check_lift(system, at)
            if found.flaw:
                return self._failed(check, unfit(found.flaw), Handover(found.flaw))
            sample = found.particles[:: max(len(found.particles) // _SAMPLE, 1)]
            return replace(check, healed=sample, remark=found.remark, done=not scouts.possible)
        try:
            survey = scouts.step(check.survey) if check.survey else scouts.plan(check.healed)
            trapped = None if survey.plan else scouts.trapped(survey)
        except Unsuited:
            return replace(check, survey=None, done=True)
        if trapped is None:
            return replace(check, survey=survey, done=not survey.plan)
        start = np.vstack([check.healed, np.resize(trapped, check.healed.shape)])
        return self._failed(check, MISSED_WELL, Handover("it had missed a well", start))

    def _failed(self, check: Check, verdict: Verdict, handover: Handover) -> Check | Handover:
        return handover if self._free else Check(replace(check.grid, verdict=verdict), done=True)


def solve_on_a_grid(task: Task[ParticleDynamics], switches: Switches) -> Result:
    relay = Relay(task, switches)
    return relay.result(drive(task, relay))
