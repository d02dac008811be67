"""What a case consists of, and the deterministic computations that give its answers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Average:
    name: str
    of: Callable
    truth: float


@dataclass(frozen=True)
class Case:
    model: object
    averages: list[Average]
    options: dict = field(default_factory=dict)
    """What the user passes to `solve`."""
    memory: float | None = None
    """A time in which a plain run forgets its start. None if that is out of reach."""


def invariant_law(transitions):
    """π = πP, for a matrix whose rows are proportional to the probabilities of each move."""
    size = len(transitions)
    balance = (transitions / transitions.sum(axis=1, keepdims=True)).T - np.eye(size)
    balance[0] = 1
    return np.linalg.solve(balance, np.eye(size)[0])


def boltzmann(energy):
    """Normalised weights exp(-energy), for energies in kT on an even grid."""
    weights = np.exp(energy.min() - energy)
    return weights / weights.sum()
