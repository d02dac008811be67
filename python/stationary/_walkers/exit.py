"""Where particles leave: the target of a passage, or all that is not `inside`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._base import checks
from .._base.types import Array, Mask
from .._formula.condition import Condition
from .._formula.spelling import as_text
from .._models.callables import describe
from .._models.dynamics import ParticleDynamics


@dataclass(frozen=True, eq=False)
class Exit:
    source: Condition | Callable[..., Any]
    """As the user stated it."""
    is_target: bool
    """Particles leave where it holds, and start again. Otherwise they are lost where it fails."""
    tol: float | None = None
    """The wanted relative error of the time until they leave."""

    @classmethod
    def parse(cls, source: object, model: ParticleDynamics, *, is_target: bool) -> Self:
        role = "target" if is_target else "inside"
        if isinstance(source := as_text(source), str):
            return cls(Condition(source, model.variables, model.params, role), is_target)
        if not callable(source):
            raise TypeError(
                f"{role} must be a condition: a formula such as '{model.variables[0]} > 1', or a "
                f"function of the particles. It is {source!r:.80}"
            )
        return cls(source, is_target)

    @property
    def role(self) -> str:
        return "target" if self.is_target else "inside"

    @property
    def text(self) -> str:
        if isinstance(self.source, Condition):
            return self.source.text
        name = getattr(self.source, "__name__", "")
        return name if name.isidentifier() else "a function"

    def identity(self) -> dict[str, Any]:
        """What a checkpoint compares."""
        formula = isinstance(self.source, Condition)
        return {self.role: self.text if formula else describe(self.source)}  # type: ignore[arg-type]

    def until(self, model: ParticleDynamics) -> Condition | None:
        """The condition for the model's kernel, if that can test it."""
        if not (model.traits.stoppable and isinstance(self.source, Condition)):
            return None
        return self.source if self.is_target else self.source.negated()

    def reached(self, points: Array, model: ParticleDynamics) -> Mask:
        """Whether each of the (n, dim) points has left."""
        if isinstance(self.source, Condition):
            holds = self.source.holds(points, model.params)
        else:
            holds = self._truth(_call(self.source, points.copy(), model), len(points))
        return holds if self.is_target else ~holds

    def _truth(self, returned: object, count: int) -> Mask:
        values = np.asarray(returned)
        if values.dtype != bool:
            raise TypeError(
                f"{self.role} must return a truth value for each particle, such as x > 1, but it "
                f"returned {'None' if returned is None else f'values of type {values.dtype}'}"
            )
        if values.shape not in ((count,), (count, 1)):
            raise ValueError(
                f"{self.role} must return one truth value for each particle: given {count} "
                f"particles, it returned shape {values.shape}"
            )
        return values.ravel()


def _call(function: Callable[..., Any], points: Array, model: ParticleDynamics) -> object:
    """With the particles, or with several variables by name, and with the parameters it names."""
    try:
        arguments = inspect.signature(function).parameters
    except (TypeError, ValueError):  # some compiled functions have none
        return function(checks.as_users_see(points))
    names = list(arguments)
    params = {name: model.params[name] for name in names[1:] if name in model.params}
    own = [n for n in names if n not in params and arguments[n].default is inspect.Parameter.empty]
    if len(own) > 1 and set(own) <= set(model.variables):
        return function(**{n: points[:, model.variables.index(n)] for n in own}, **params)
    return function(checks.as_users_see(points), **params)
