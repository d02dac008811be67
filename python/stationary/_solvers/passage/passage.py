"""What `passage_time` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..._base.printout import Printout
from ..._represent.distribution import Estimate
from .. import report
from ..labels import Labelled
from ..result import Cost, Status
from ..walkers.leaving import Route


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Passage(Labelled):
    """How long a particle takes to reach a target. Print it for a report, or plot its route.

    Attributes
    ----------
    time : Estimate
        The mean first-passage time, with one standard error. Both are infinite if no particle was
        seen to arrive.
    converged : bool
        Whether the time can be trusted, within its error.
    status : str
        ``"converged"``, or a word for what went wrong, as in `Result`.
    message : str
        The same in a sentence, with the remedy.
    params : dict
        The model's parameters.
    settings : dict
        The settings used, chosen ones included.
    seed : int
        The seed that repeats this result.
    cost
        As in `Result`.
    """

    time: Estimate
    status: Status
    message: str
    params: Mapping[str, Any]
    settings: Mapping[str, Any]
    seed: int
    cost: Cost
    _route: Route | None = field(kw_only=False)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def __repr__(self) -> str:
        return f"<Passage: {self.status}, time {self.time}, {self.cost.bursts} bursts>"

    def _printout(self) -> Printout:
        rows = [
            ("target", str(self.settings.get("target"))),
            ("mean time", str(self.time)),
            *report.finding_rows(self.settings),
            ("seed", str(self.seed)),
            ("cost", str(self.cost)),
        ]
        title = f"{self._labels.title('Passage')}: {report.outcome(self.status)}"
        return Printout(title, f"{self.message} {report.trust(self.status)}", rows)


def route_of(passage: Passage) -> Route | None:
    """None unless weighted walkers ran to their end, and some arrived."""
    return passage._route
