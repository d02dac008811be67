"""The state of a Newton search, which is all that a checkpoint needs."""

from dataclasses import dataclass, field

import numpy as np

from ..._base.types import Array, Mask
from ..._coarse.jacobian import Probe
from ..._coarse.pool import Pool
from ..._coarse.runner import Ledger
from ..._coarse.state import CoarseState
from ..._coarse.stepper import Conditions
from ..._represent.density import Density
from ..._represent.grid_distribution import GridDistribution
from ..result import Iteration
from .repeats import Repeats


@dataclass(frozen=True, eq=False)
class Answer:
    """A steady state with its errors."""

    distribution: GridDistribution
    shared: Array
    shared_error: Array
    error: float


@dataclass(eq=False)
class Site:
    """A coarse state, and what is known about the dynamics around it."""

    state: CoarseState
    conditions: Conditions
    finest: Array
    """The narrowest cells allowed along each axis, so that closing in on a point has an end."""
    targets: Array
    """The value of each of the `invariants` at the start."""
    conserved: Mask | None = None
    probes: list[Probe] = field(default_factory=list)
    importance: Array | None = None
    refinement: float = 1.0
    shared_probed: bool = False


@dataclass(eq=False)
class Travel:
    """How the grid has chased the mass since the search last stood still."""

    origin: Array
    spread: Array
    reach: Array
    extensions: int = 0


@dataclass(eq=False)
class Search:
    site: Site
    ledger: Ledger
    far: bool
    """Whether the state is too far off to trust more than the counts of moves."""
    tuned_spread: Array
    """The standard deviations for which the horizon was chosen."""
    longest: float
    """The horizon may grow up to this."""
    pool: Pool | None = None
    repeats: Repeats | None = None
    """Of probes, at the state of `pool`."""
    travel: Travel | None = None
    history: list[Iteration] = field(default_factory=list)
    answer: Answer | None = None
    best: Answer | None = None
    """That of the least residual."""
    steps: int = 0
    last_step: float = np.inf
    last_noise: float = 0.0
    least_residual: float = np.inf
    fruitless: int = 0
    """Steps since the residual last fell."""
    circled: bool = False
    """Whether several steps in a row have been fruitless."""
    staked: Density | None = None
    """The density before the last step that was a gamble."""
    restarts: int = 0
    """Steps by the counts alone, where the linearised log-slopes of near-empty cells misled."""
    filled: bool = False
    """Whether mass has been put into a well that was nearly empty."""
    lengthened: bool = False
    shortened: int = 0
    eased: int = 0
    was_blind: bool = False
    """Whether some step at this horizon found a mode that does not decay."""

    def forget_bursts(self) -> None:
        self.pool, self.last_noise, self.fruitless = None, 0.0, 0
