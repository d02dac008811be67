"""The Markov chain that a flux between strata defines: the coarse model of a burst."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .._base.types import Array, Mask
from .._core import walkers as core
from .population import ratio

NEVER = 1e60
"""Stands for the time, in bursts, of a passage that no walker has made."""
_NEGLIGIBLE = 1e-100
"""A chance below this is taken for none. Products of two stay far from underflow."""


def transitions(flux: Array) -> Array:
    """T: the rows of each matrix, scaled to add up to one. Empty rows stay so."""
    chances = ratio(flux, flux.sum(axis=-1, keepdims=True))
    return np.where(chances > _NEGLIGIBLE, chances, 0.0)


def steady_states(chains: Array) -> Array:
    """π = π T for each of several chains. A link that is barely there can vanish in one of them, or
    underflow in the elimination, so every state leaks a little to the first."""
    leaking = np.array(chains, order="C").reshape(-1, chains.shape[-1])
    leaking[:, 0] += _NEGLIGIBLE**2
    return core.stationary(leaking).reshape(len(chains), -1)


def first_passage(chain: Array, targets: NDArray[np.intp], loads: Array) -> Array:
    """Solves x = T x + loads off the targets, with x = loads on them.

    Loads of one off the targets give mean passage times, and the indicator of a target gives its
    committor. States that lead to no target reach the first after `NEVER` bursts.
    """
    order = np.r_[targets, np.setdiff1d(np.arange(len(chain)), targets)]
    leaking = chain[np.ix_(order, order)]
    leaking[:, 0] += 1 / NEVER
    solution = np.empty_like(loads)
    solution[order] = core.accumulated(leaking, loads[order], len(targets))
    return solution


@dataclass(frozen=True, eq=False)
class Classes:
    """The communicating classes that hold the wells."""

    members: tuple[NDArray[np.intp], ...]
    """The strata of each class, the heaviest first."""

    @classmethod
    def around(cls, flux: Array, anchors: NDArray[np.intp]) -> Self:
        classes = connected_components(csr_array(transitions(flux) > 0), connection="strong")[1]
        ranked = np.argsort(-flux.sum(axis=1), kind="stable")
        wanted = dict.fromkeys(classes[anchors].tolist())
        return cls(tuple(ranked[classes[ranked] == each] for each in wanted))

    def holds(self, count: int) -> Mask:
        return np.isin(np.arange(count), np.concatenate(self.members))

    def balanced(self, fluxes: Array) -> Array:
        """For each (strata, strata) flux, the masses that solve π = π T within each class.

        This is the coarse Newton step, or the aggregation step of Takahashi (1975). Each class
        keeps its mass, and so does each stratum outside them.
        """
        masses = np.asarray(fluxes.sum(axis=2))
        result, chains = masses.copy(), transitions(fluxes)
        for members in self.members:
            steady = steady_states(chains[:, members[:, None], members])
            result[:, members] = steady * masses[:, members].sum(axis=1, keepdims=True)
        return ratio(result, result.sum(axis=1, keepdims=True))


def sensitivity(chain: Array, masses: Array, targets: Array) -> Array:
    """The variance that one burst from each state adds to the time averages of `targets`.

    It is that of h = (I - T)⁻¹ (f - π·f) at the burst's end, summed over the columns f
    (Aristoff and Zuckerman, 2020). The chain must be irreducible.
    """
    chain = transitions(chain)
    loads = targets - np.einsum("s,sk->k", masses / masses.sum(), targets)
    anchor = np.array([masses.argmax()])
    loads[anchor] = 0
    poisson = first_passage(chain, anchor, loads)
    return np.asarray(sum(step_variance(chain, column) for column in poisson.T))


def step_variance(chain: Array, values: Array) -> Array:
    """The variance of `values` one step after each state."""
    steps = values - values[:, None]
    steps -= np.einsum("st,st->s", chain, steps)[:, None]
    return np.asarray(np.einsum("st,st->s", chain, steps**2))
