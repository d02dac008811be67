"""Turns whatever a user gives as `initial` into what a `Task` holds."""

import os
from typing import Any

import numpy as np

from .._base import checks, seeds
from .._base.domain import Domain
from .._base.types import Array
from .._models.base import Model
from .._models.dynamics import Dynamics, ParticleDynamics
from .._represent.distribution import Distribution, domain_of, draw, sample_size, variables_of
from .._storage import archive
from .._storage.columns import in_order_of
from .initial_file import Earlier, read_initial
from .result import Result, answer_of


def resolved(model: Dynamics[Model], initial: object) -> object:
    """`initial` with a file read, a result cut down to `Earlier`, and named columns in order."""
    if isinstance(initial, str | os.PathLike):
        return read_initial(archive.as_path(initial, "initial"), model)
    if isinstance(initial, Result):
        return Earlier(answer_of(initial), initial.shared)
    if isinstance(model, ParticleDynamics):
        return in_order_of(model.variables, initial, "initial")
    return initial


def starting_point(model: Dynamics[Model], initial: object) -> Distribution | Array | None:
    """The checked `initial`, or else the model's own, if it has one."""
    if initial is None and model.defaults.initial is not None:
        initial = model.defaults.initial()
    if initial is None:
        return None
    if isinstance(initial := resolved(model, initial), Earlier):
        if isinstance(initial.answer, Distribution) != isinstance(model, ParticleDynamics):
            raise TypeError(
                "initial is the result of another kind of model: a Timestepper's state and a "
                "distribution of particles cannot stand for each other"
            )
        initial = initial.answer
    if isinstance(model, ParticleDynamics):
        return _ensemble(model, initial)
    state = checks.finite_array(initial, "initial")
    if state.size == 0:
        raise ValueError("initial is empty")
    return state


def starting_shared(model: Dynamics[Model], initial: object) -> Array:
    """The flat ensemble-level state: that of an earlier result, or else the model's."""
    if not isinstance(model, ParticleDynamics):
        return np.empty(0)
    initial = resolved(model, initial)
    if not isinstance(initial, Earlier) or initial.shared is None or not model.shared.size:
        return model.shared.flatten()
    if initial.shared.size != model.shared.size:
        raise ValueError(
            f"initial has {initial.shared.size} shared values, and the model {model.shared.size}"
        )
    return initial.shared.flatten()


def _ensemble(model: ParticleDynamics, initial: object) -> Distribution | Array:
    domain = model.domain
    if isinstance(initial, Distribution):
        if initial.dim != domain.dim:
            raise ValueError(f"initial has {initial.dim} variables, and the model {domain.dim}")
        own = variables_of(initial)
        if own != model.variables and set(own) == set(model.variables):
            order = [own.index(name) for name in model.variables]
            initial = np.asarray(_draw(initial, domain.dim))[:, order]
        elif _same_box(domain_of(initial), domain):
            return initial
    sample = checks.finite_array(_draw(initial, domain.dim), "initial", copy=False)
    sample = model.as_start(sample)
    if sample.ndim < 2 and sample.size == domain.dim:  # a single point
        sample = sample.reshape(1, -1)
    return _inside(checks.particles(sample, "initial", domain.dim, copy=False), domain)


def _same_box(a: Domain, b: Domain) -> bool:
    return np.array_equal([a.lower, a.upper, a.periodic], [b.lower, b.upper, b.periodic])


def _draw(initial: Any, dim: int) -> object:
    """A sample of a distribution, the same every time. Anything else passes through."""
    rng, size = seeds.generator(0), sample_size(dim)
    if isinstance(initial, Distribution):
        return draw(initial, size, rng)
    if _quantile_function(initial):
        initial = [initial] * dim
    if isinstance(initial, list | tuple) and any(map(_quantile_function, initial[:dim])):
        if len(initial) != dim or not all(map(_quantile_function, initial)):
            raise ValueError(f"initial must list one distribution per variable ({dim})")
        levels = (np.arange(size) + 0.5) / size
        return np.column_stack([rng.permutation(_quantiles(axis, levels)) for axis in initial])
    if hasattr(initial, "rvs"):
        return initial.rvs(size=size, random_state=rng)
    return initial


def _quantile_function(candidate: object) -> Any:
    """SciPy's two generations of distributions name it differently."""
    return getattr(candidate, "ppf", None) or getattr(candidate, "icdf", None)


def _quantiles(distribution: object, levels: Array) -> Array:
    try:
        return np.asarray(_quantile_function(distribution)(levels))
    except (TypeError, ValueError) as error:
        raise TypeError(
            "initial must be a frozen distribution with scalar parameters, such as "
            f"scipy.stats.gamma(2.0) ({error})"
        ) from None


def _inside(sample: Array, domain: Domain) -> Array:
    beyond = ((sample < domain.lower) | (sample > domain.upper)) & ~domain.periodic
    outside = beyond.any(axis=1).mean()
    if outside > 0.6:  # half of a symmetric sample at a wall is fine
        raise ValueError(
            f"{outside:.0%} of initial lies outside the model's bounds; check the bounds, the "
            "units and the order of the columns"
        )
    return domain.confine(sample)
