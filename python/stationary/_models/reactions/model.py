"""Reaction networks, run by the C++ kernel."""

import copy
import functools
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks, seeds
from ..._base.domain import Domain
from ..._base.types import Array, Seed
from ..._formula.unread import warn_of_unread
from ..._storage import archive
from ..._storage.columns import in_order_of, labels_of
from ..._storage.settings import Exact
from .. import callables
from ..base import Burst, Outcome, ParticleModel, Traits
from .equation import MAX_COUNT
from .kinetics import Kinetics
from .lifetimes import time_scale
from .run import Run
from .sbml.document import open_document
from .sbml.reader import describe
from .stoichiometry import as_text

_LISTED = 8  # totals or species in a report


class Reactions(ParticleModel):
    """A network of reactions between whole numbers of molecules, simulated exactly.

    One particle is one copy of the whole system: a row with the count of each species.

    Parameters
    ----------
    reactions : sequence of pairs
        Each is an equation, such as ``"A + B -> 2 C"``, ``"-> A"`` or ``"A ->"``, and its
        propensity: the number of events per unit of time, as a formula in the species and the
        parameters. That is the whole propensity, so it is ``"k * A * B"`` and not ``"k"``.
    species : dict
        The names of the species and their starting counts, in the order of the columns.
    params : dict, optional
        The names and values of the parameters.

    Examples
    --------
    >>> import numpy as np
    >>> import stationary as sn
    >>> model = sn.Reactions([("-> M", "k"), ("M ->", "M")], species={"M": 0}, params={"k": 4.0})
    >>> counts = model.advance(np.zeros(100_000), 10.0, seed=0)
    >>> print(f"{counts.mean():.1f} {counts.var():.1f}")
    4.0 4.0
    """

    _scale: tuple[dict[str, Any], float | None] | None = None
    """The scale of time, after the parameters for which it was found."""

    def __init__(
        self,
        reactions: Iterable[Sequence[str | float]] | Mapping[str, str | float],
        *,
        species: Mapping[str, int],
        params: Mapping[str, float] | None = None,
    ) -> None:
        self._species = _starting_counts(species)
        self._params = self._check_params(callables.named_params(params))
        self._kinetics = Kinetics(reactions, tuple(self._species), self._params)
        warn_of_unread(self._params, self._species, self._kinetics.formulas, "no propensity")
        self._traits = Traits(
            independent=True,
            weighted=True,
            splittable=True,
            transparent=True,
            stoppable=True,
            counts=True,
        )
        self._set_variables()

    def _set_variables(self) -> None:
        self._variables = self._kinetics.kept
        self._domain = Domain.parse(len(self._variables), (0, None))
        start = [[self._species[name] for name in self._variables]]
        initial = functools.partial(np.array, start, np.float64)
        self._defaults = replace(self._defaults, initial=initial)

    def _keeping(self, formula: str) -> Self:
        other = copy.copy(self)
        other._kinetics, other._scale = self._kinetics.keeping(formula), None
        other._set_variables()
        return other

    @classmethod
    def from_sbml(cls, path: str | os.PathLike[str], *, volume: float | None = None) -> Self:
        """Read a network from an SBML file of Level 2 or 3. This needs the extra ``sbml``.

        Boundary and constant species become parameters. What a network cannot express, such as an
        event, raises a `ValueError` that names it.

        Parameters
        ----------
        path : path
        volume : float, optional
            For a model in concentrations: the number of molecules that a concentration of 1 stands
            for, in a compartment of size 1. Without it, the file's amounts are the counts.
        """
        file = archive.as_path(path, "path")
        scale = None if volume is None else checks.positive(volume, "volume")
        try:
            document = open_document(file)
            found = describe(document.getModel(), scale)
            with warnings.catch_warnings():  # such files often carry parameters for other uses
                warnings.filterwarnings("ignore", "params has")
                model = cls(found.reactions, species=found.species, params=found.params)
        except RecursionError:
            raise ValueError(
                f"{file}: a function calls itself, or its formulas are nested too deeply"
            ) from None
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None
        model._defaults = replace(model._defaults, name=file.name)
        return model

    @property
    def species(self) -> Mapping[str, int]:
        """The starting count of each species, in the order of the columns. Read-only."""
        return MappingProxyType(self._species)

    def __repr__(self) -> str:
        name = f"{self._defaults.name}, " if self._defaults.name else ""
        count = len(self._kinetics.equations)
        return f"Reactions({name}{count} reactions, species={self._species}, params={self._params})"

    def advance(self, x: ArrayLike, horizon: float, *, seed: Seed = None) -> Array:
        """Return the particles `x` after a time `horizon`. `x` itself is not changed.

        Parameters
        ----------
        x : array_like
            Whole numbers, with a column for each of `species`; shape (n,) if there is only one.
            The columns of the species that `solve` leaves out may be left out here too.
        horizon : float
            The time to simulate.
        seed : int, optional
            The same seed gives the same result.
        """
        kinetics = self._kinetics
        whole = set(kinetics.left_out) <= set(map(str, labels_of(x) or ()))
        x = in_order_of(kinetics.species if whole else kinetics.kept, x, "x")
        counts = checks.particles(x, "x")
        columns = kinetics.kept if counts.shape[1] == len(kinetics.kept) else kinetics.species
        counts = checks.particles(counts[:, 0] if np.ndim(x) == 1 else counts, "x", len(columns))
        self._require_counts(counts, columns, "x")
        horizon = checks.positive(horizon, "horizon")
        self._run(
            Burst(counts, horizon, seeds.derive(seeds.resolve(seed))), columns, transient=True
        )
        return counts[:, 0] if np.ndim(x) == 1 else counts

    def _burst(self, burst: Burst) -> Outcome:
        self._require_counts(burst.particles, self._variables, "the ensemble")
        return self._run(burst, self._variables, transient=burst.until is not None)

    def _run(self, burst: Burst, columns: tuple[str, ...], *, transient: bool) -> Outcome:
        network = self._kinetics.network(columns, burst.until).bind(self._params)
        return Run(self._kinetics, columns, network, self._params, burst, transient)()

    def _require_counts(self, counts: Array, columns: tuple[str, ...], role: str) -> None:
        lowest = [-MAX_COUNT * (name in self._kinetics.left_out) for name in columns]
        wrong = (counts != np.rint(counts)) | (counts < lowest) | (counts > MAX_COUNT)
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise ValueError(
                f"{role} holds {columns[column]} = {counts[row, column]:.17g}, but a count must be "
                "a whole number from 0 to 2**53"
            )

    def _check_params(self, params: Mapping[str, Any]) -> dict[str, Any]:
        for name, value in params.items():
            if name in self._species:
                raise ValueError(f"{name!r} is in both species and params")
            checks.number(value, f"the parameter {name}")
        return dict(params)

    def _identity(self) -> dict[str, Any]:
        network = self._kinetics.network(self._variables)
        formulas = Exact([network.setup, network.code, network.reactions, network.parameters])
        return {"kind": "Reactions", "formulas": formulas, "constants": network.uniforms}

    def _time_scale(self) -> float | None:
        if self._scale is None or self._scale[0] != self._params:
            network = self._kinetics.network(self._variables).bind(self._params)
            start = np.array([self._species[name] for name in self._variables], np.float64)
            self._scale = self._params, time_scale(network, start)
        return self._scale[1]

    def _as_start(self, sample: Array) -> Array:
        kinetics = self._kinetics
        if kinetics.left_out and sample.shape[-1:] == (len(kinetics.species),):
            # A flat list is a sample of the one species that is kept, unless it can be a point.
            sample = sample[..., [kinetics.species.index(name) for name in kinetics.kept]]
        counts = np.rint(sample)
        if counts.ndim == 2 and counts.shape[1] == len(kinetics.kept) and len(counts) > 1:
            column = dict(zip(kinetics.kept, counts.T, strict=True))
            for total in kinetics.totals:
                values = sum(float(weight) * column[name] for name, weight in total.items())
                if np.ptp(values):
                    raise ValueError(
                        f"no reaction changes {as_text(total):.200}, but in initial it runs from "
                        f"{np.min(values):g} to {np.max(values):g}. Each value has a steady state "
                        "of its own, so give all particles the same"
                    )
        return counts

    def _remarks(self) -> dict[str, str]:
        totals = [f"{as_text(total):.200}" for total in self._kinetics.totals]
        lists = {"left_out": self._kinetics.left_out, "conserved": totals}
        return {key: _listed(items) for key, items in lists.items() if items}


def _starting_counts(species: object) -> dict[str, int]:
    if not isinstance(species, Mapping) or not species:
        raise TypeError(f"species must be a dict of names and starting counts, not {species!r:.80}")
    try:
        names = checks.variables(list(species))
    except ValueError as error:
        raise ValueError(str(error).replace("variables", "species", 1)) from None
    pairs = zip(names, species.values(), strict=True)
    counts = {name: checks.count(value, f"the count of {name}", 0) for name, value in pairs}
    for name, count in counts.items():
        if count > MAX_COUNT:
            raise ValueError(f"the count of {name} must be at most 2**53, not {count:.3g}")
    return counts


def _listed(items: Sequence[str]) -> str:
    rest = len(items) - _LISTED
    return ", ".join(items[:_LISTED]) + f", and {rest} more" * (rest > 0)
