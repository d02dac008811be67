"""Checks a problem with an exit, and finds the part of its start that has not left yet."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from .._base.types import Array
from .._models.base import Model, ParticleModel
from .._models.dynamics import ParticleDynamics, dynamics_of
from .._represent.distribution import Distribution, draw, sample_size
from .._walkers.exit import Exit
from .._walkers.representation import Walkers
from .start import guesses
from .task import Task

M = TypeVar("M", bound=Model)


class AlreadyLeft(ValueError):
    """The whole start is in the target, or outside."""


def model_for(model: M, condition: object) -> M:
    """One that follows all that the condition names, such as the product of a reaction."""
    if isinstance(model, ParticleModel) and isinstance(condition, str):
        return cast(M, ParticleDynamics(model).keeping(condition).source)
    return model


def exit_of(source: object, condition: object, representation: object, *, is_target: bool) -> Exit:
    """Refuses a model or a representation that cannot have one."""
    model, what = dynamics_of(source), "passage_time" if is_target else "inside"
    if not isinstance(model, ParticleDynamics):
        raise ValueError(f"{what} does not apply to a Timestepper, which has no particles")
    if not model.traits.independent:
        hint = " If they do not interact, say independent=True." * model.traits.may_be_independent
        raise ValueError(
            f"{what} needs independent particles. Where they interact, the time that one takes to "
            f"leave depends on all the others, and on how many there are.{hint}"
        )
    if representation is not None and not isinstance(representation, Walkers):
        raise ValueError(f"{what} works with walkers: give Walkers(), or leave representation out")
    return Exit.parse(condition, model, is_target=is_target)


def identity_of(exit: Exit | None) -> Mapping[str, Any]:
    return exit.identity() if exit else {}


def with_exit(task: Task[Any], exit: Exit | None) -> Task[Any]:
    """Refuses, before any burst, a start that has left already."""
    if exit is not None:
        starting_sample(task := replace(task, exit=exit))
    return task


def starting_sample(task: Task[ParticleDynamics]) -> tuple[Array, float]:
    """The points of the start that have not left, and their share of it."""
    exit, model, sample = task.exit, task.model, task.initial
    assert exit is not None
    if isinstance(sample, Distribution):
        sample = draw(sample, sample_size(model.domain.dim))
    elif sample is None:
        sample = np.vstack(list(guesses(model)))
    staying = ~exit.reached(sample, model)
    if staying.any():
        return sample[staying], float(staying.mean())
    if exit.is_target:
        raise AlreadyLeft(f"start is already in the target ({exit.text}), so no time would pass")
    if task.initial is None:
        raise AlreadyLeft(f"no first guess lies inside ({exit.text}). Give a point as initial")
    raise AlreadyLeft(f"initial lies wholly outside: it breaks the condition inside ({exit.text})")
