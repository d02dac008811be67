"""The settings of Newton's method."""

from dataclasses import dataclass

from ..._models.dynamics import ParticleDynamics
from ..._storage.records import stored_as
from ..result import Result
from ..task import Method, Task
from .in_position import solve_in_position
from .switches import Switches


@stored_as("newton")
@dataclass(frozen=True, kw_only=True)
class Newton(Switches, Method):
    """Newton-Krylov on a coarse description of the distribution: the default method of `solve`.

    Each step solves (I - T - F) δ = r by a matrix-free GMRES, preconditioned with (I - T)⁻¹. T is
    counted from the particles' moves. A product with their feedback F costs a burst, and is kept
    for later steps. Singular steps and error bars use an SVD in the span of those products.

    The defaults need no tuning. With the four switches off it is the paper's recipe. All of these
    settings concern a grid, and `Walkers` ignore them.

    Parameters
    ----------
    common_noise : bool
        Use the same random numbers on both sides of a finite difference.
    step_in_mass : bool
        Solve for the masses of fixed cells, and not for the coarse state itself. If off, a solve
        in mass still follows, to measure the error and judge convergence. It counts in the cost
        but changes nothing else.
    precondition : bool
        Take the Jacobian from the particles' moves between cells, so that finite differences need
        find only their feedback on each other. It has no effect without `step_in_mass`.
    structured_noise : bool
        Spread the end points of the noise evenly, where the model allows it.
    iterations : int, optional
        Take this many Newton steps, and do not stop at the noise floor before. In mass, more follow
        if they are needed.
    krylov_size : int
        The most finite differences in one Newton step.
    difference_step : float, optional
        Without `step_in_mass`, the length of a finite difference relative to the coarse state.

    Examples
    --------
    >>> import stationary as sn
    >>> plain = sn.Newton(structured_noise=False)
    >>> sn.solve(sn.models.bimodal(), method=plain, seed=0).converged
    True
    """

    def _solve(self, task: Task[ParticleDynamics]) -> Result:
        """The paper's recipe. `solve` itself joins a solve in mass with its check and walkers."""
        return solve_in_position(task, self)
