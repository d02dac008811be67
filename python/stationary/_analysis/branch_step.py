"""What the control of an automatic time step needs to know about a branch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._solvers.automatic_step.findings import Amendment, Findings
from .._solvers.result import Result
from .branch import Branch

_CHECKED = 5
"""The points, evenly spread along the branch, at which the bias is measured."""


class AlongBranch(Findings[tuple[Branch, bool]]):
    """The flag says whether the branch's events are beyond doubt."""

    def states(self, found: tuple[Branch, bool]) -> Sequence[Result]:
        results = found[0].results
        picks = np.linspace(0, len(results) - 1, min(_CHECKED, len(results))).round()
        return [results[int(index)] for index in picks]

    def amended(self, found: tuple[Branch, bool], amend: Amendment) -> tuple[Branch, bool]:
        branch, sure = found
        events = tuple(
            replace(event, error=amend.factor * event.error, result=amend(event.result))
            for event in branch.events
        )
        branch = replace(branch, results=tuple(map(amend, branch.results)), events=events)
        settings = {**branch.settings, **amend.settings}
        return replace(branch, settings=settings, cost=amend.cost), sure
