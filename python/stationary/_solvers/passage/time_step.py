"""What the control of an automatic time step needs to know about a passage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..._base.types import Array
from ..automatic_step.findings import Amendment, Escape, Findings
from ..result import Result
from .passage import Passage


@dataclass(frozen=True)
class OnTheWay(Findings[tuple[Passage, Array]]):
    """The array holds walkers from the start to the target."""

    tol: float | None

    def states(self, found: tuple[Passage, Array]) -> Sequence[Result]:
        return []

    def escapes(self, found: tuple[Passage, Array]) -> Sequence[Escape]:
        passage, points = found
        time = passage.time
        if not (passage.converged and time.error > 0):
            return []
        return [Escape(passage.params, points, time.value, time.error / time.value)]

    def amended(self, found: tuple[Passage, Array], amend: Amendment) -> tuple[Passage, Array]:
        passage, points = found
        return replace(
            passage,
            time=replace(passage.time, error=amend.factor * passage.time.error),
            message=f"{passage.message} {amend.remark}".strip(),
            settings={**passage.settings, "tol": self.tol, **amend.settings},
            cost=amend.cost,
        ), points
