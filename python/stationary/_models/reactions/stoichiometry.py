"""What follows from the reactions' equations alone: conserved totals, sinks and dummy sources."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from .equation import Equation

Weights: TypeAlias = dict[str, int]
"""A sum of species."""

_MOST_WORK = 3_000_000
"""Entries that the elimination may touch, which takes about a second."""


def left_out(
    species: Sequence[str], equations: Sequence[Equation], read: Collection[str]
) -> tuple[str, ...]:
    """The species that no propensity reads, and that have no steady state.

    Nothing stops a reaction from using up an unread species, so that is a dummy source. One that
    is only made is a sink, unless the stoichiometry bounds it, as it does the recovered in an
    epidemic.
    """
    changes = [equation.changes for equation in equations]
    changed = {name for each in changes for name in each}
    sources = {name for each in changes for name in each if each[name] < 0 and name not in read}
    real = [name for name in species if name in changed and name not in sources]
    made = [name for name in real if name not in read]
    out = sources | (set(made) - _bounded(real, changes) if made else set())
    # With nothing else that moves, the user is better told that there is no steady state.
    return () if out == changed else tuple(name for name in species if name in out)


def _bounded(species: Sequence[str], changes: Sequence[Weights]) -> set[str]:
    """The species with a positive weight in some sum w·x, w ≥ 0, that no reaction raises.

    Such sums form a cone. So the linear programme max Σu, with u ≤ w and u ≤ 1, finds them all.
    """
    from scipy import optimize, sparse

    column, size = {name: i for i, name in enumerate(species)}, len(species)
    matrix = sparse.dok_array((len(changes) + size, 2 * size))
    for row, each in enumerate(changes):
        for name in each.keys() & column.keys():
            matrix[row, column[name]] = each[name]
    for i in range(size):
        matrix[len(changes) + i, i], matrix[len(changes) + i, size + i] = -1, 1
    best = optimize.linprog(
        np.repeat([0, -1], size),
        A_ub=matrix.tocsr(),
        b_ub=np.zeros(matrix.shape[0]),
        bounds=[(0, None)] * size + [(0, 1)] * size,
    )
    return {name for name in species if best.success and best.x[size + column[name]] > 0.5}


def conserved_totals(species: Sequence[str], equations: Sequence[Equation]) -> list[Weights]:
    """A basis of the sums that no reaction changes, by Gaussian elimination in whole numbers.

    It is empty if a huge, tangled network would take too long. Its totals are kept all the same.
    """
    # Solving for complexes in terms of their parts tends to give sums without minus signs.
    complexes = {
        next(iter(one))
        for e in equations
        for one, other in ((e.reactants, e.products), (e.products, e.reactants))
        if sum(one.values()) == 1 < sum(other.values()) and not one.keys() & other.keys()
    }
    rank = {name: (name in complexes, i) for i, name in enumerate(species)}
    rows = [{name: n for name, n in e.changes.items() if name in rank} for e in equations]
    pivots: dict[str, Weights] = {}
    work = 0
    for row in sorted(rows, key=len):
        while row and (pivot := max(row, key=rank.__getitem__)) in pivots:
            row = _eliminate(row, pivots[pivot], pivot)
            if (work := work + _length(row)) > _MOST_WORK:
                return []
        if row:
            pivots[pivot] = row
    in_order = sorted(pivots, key=rank.__getitem__)
    for pivot in in_order:
        for name in (pivots[pivot].keys() & pivots.keys()) - {pivot}:
            pivots[pivot] = _eliminate(pivots[pivot], pivots[name], name)
            if (work := work + _length(pivots[pivot])) > _MOST_WORK:
                return []
    bound: dict[str, list[str]] = {name: [] for name in species if name not in pivots}
    for pivot in in_order:
        for name in pivots[pivot].keys() - {pivot}:
            bound[name].append(pivot)
    totals = []
    for free, others in bound.items():
        others.sort(key=lambda name: rank[name][1])
        scale = math.lcm(*(pivots[p][p] for p in others))
        total = {free: scale} | {p: -scale * pivots[p][free] // pivots[p][p] for p in others}
        totals.append(_lowest_terms(total))
    return totals


def _eliminate(row: Weights, other: Weights, name: str) -> Weights:
    a, b = other[name], row[name]
    return _lowest_terms({key: a * row.get(key, 0) - b * other.get(key, 0) for key in row | other})


def _lowest_terms(weights: Weights) -> Weights:
    divisor = math.gcd(*weights.values())
    return {name: weight // divisor for name, weight in weights.items() if weight}


def _length(row: Weights) -> int:
    """In machine words, since the numbers may grow."""
    return sum(1 + weight.bit_length() // 64 for weight in row.values()) + 1


def as_text(total: Mapping[str, int]) -> str:
    """Such as "P + 2 D"."""
    terms = (
        f"{'-' if weight < 0 else '+'} {f'{abs(weight)} ' * (abs(weight) != 1)}{name}"
        for name, weight in total.items()
    )
    return " ".join(terms).removeprefix("+ ")
