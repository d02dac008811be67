"""What `passage_time` returns."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..._represent.distribution import Estimate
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

    def __str__(self) -> str:
        rows = {
            "target": self.settings.get("target"),
            "mean time": self.time,
            "slow coordinates": self.settings.get("coordinates"),
            "cost": self.cost,
            "seed": self.seed,
        }
        lines = textwrap.wrap(self.message, 96, initial_indent="  ", subsequent_indent="  ")
        lines += [f"  {label:<16}  {value}" for label, value in rows.items() if value is not None]
        return "\n".join([f"{self._labels.title('Passage')}: {self.status}", *lines])


def route_of(passage: Passage) -> Route | None:
    """None unless weighted walkers ran to their end, and some arrived."""
    return passage._route
