"""Reaction networks, and exact answers to them that owe nothing to the library."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse, special, stats
from scipy.sparse import linalg

import stationary as sn


@dataclass(frozen=True)
class Network:
    reactions: list
    species: dict
    params: dict = field(default_factory=dict)

    def model(self):
        return sn.Reactions(self.reactions, species=self.species, params=self.params)

    def sides(self, j):
        """The reactants and the products of a reaction."""
        terms = (
            re.findall(r"(\d*) *([A-Za-z]\w*)", side) for side in self.reactions[j][0].split("->")
        )
        return [Counter(name for n, name in side for _ in range(int(n or 1))) for side in terms]

    def jump(self, j):
        reactants, products = self.sides(j)
        return np.array([products[name] - reactants[name] for name in self.species])

    def propensity(self, j, states):
        names = {**vars(np), **self.params, **dict(zip(self.species, states.T * 1.0, strict=True))}
        return eval(self.reactions[j][1], names) + np.zeros(len(states))


class Projection:
    """The master equation on the states up to `limits` that the start leads to."""

    def __init__(self, network, limits):
        shape = tuple(np.add(limits, 1))
        states = np.indices(shape).reshape(len(shape), -1).T
        flows = sparse.csr_array((len(states), len(states)))
        for j in range(len(network.reactions)):
            ends, rates = states + network.jump(j), network.propensity(j, states)
            inside = np.flatnonzero(((ends >= 0) & (ends < shape)).all(axis=1) & (rates > 0))
            places = inside, np.ravel_multi_index(ends[inside].T, shape)
            flows = flows + sparse.csr_array((rates[inside], places), flows.shape)
        start = np.ravel_multi_index(tuple(network.species.values()), shape)
        # Built from its parts, a matrix gets the 32-bit indices that SciPy 1.11 needs here.
        links = sparse.csr_matrix((flows.data, flows.indices, flows.indptr), flows.shape)
        reached = sparse.csgraph.breadth_first_order(links, start)[0]
        flows, self.states = flows[reached][:, reached], states[reached]
        self.generator = sparse.csc_matrix(flows.T - sparse.diags(flows.sum(axis=1)))

    def law_at(self, time):
        return linalg.expm_multiply(self.generator * time, np.eye(1, len(self.states))[0])

    def steady(self):
        """The steady probabilities, and the slowest rate."""
        values, vectors = linalg.eigs(self.generator, 2, sigma=1e-9, v0=np.ones(len(self.states)))
        order = np.argsort(-values.real)
        law = vectors[:, order[0]].real
        return law / law.sum(), values[order[1]].real


def birth_and_death(k=4.0):
    return Network([("-> M", "k"), ("M ->", "M")], {"M": 0}, {"k": k})


def schloegl():
    reactions = [
        ("2 X -> 3 X", "0.12 * X * (X - 1)"),
        ("3 X -> 2 X", "0.00096 * X * (X - 1) * (X - 2)"),
        ("-> X", "12.5"),
        ("X ->", "2.95 * X"),
    ]
    return Network(reactions, {"X": 0})


def telegraph(pace=1.0):
    """A gene that turns on and off, and is transcribed while it is on."""
    reactions = [
        ("Off -> On", "0.1 * pace * Off"),
        ("On -> Off", "0.2 * pace * On"),
        ("On -> On + M", "30 * pace * On"),
        ("M ->", "pace * M"),
    ]
    return Network(reactions, {"Off": 1, "On": 0, "M": 0}, {"pace": pace})


def telegraph_law(m):
    """Poisson with a mean of 30 times a Beta(0.1, 0.2) variable (Peccoud and Ycart)."""
    nodes, weights = special.roots_jacobi(80, 0.2 - 1, 0.1 - 1)
    return stats.poisson.pmf(np.asarray(m)[..., None], 15 * (nodes + 1)) @ weights / weights.sum()


def toggle(pace=1.0):
    """Two proteins that repress each other."""
    reactions = [
        ("-> U", "pace * a / (1 + (V / 8)**2)"),
        ("U ->", "pace * U"),
        ("-> V", "pace * 38 / (1 + (U / 8)**2)"),
        ("V ->", "pace * V"),
    ]
    return Network(reactions, {"U": 0, "V": 0}, {"a": 40.0, "pace": pace})


def switch():
    """The exclusive switch, in terms of mass action alone."""
    reactions = [
        reaction
        for P in "AB"
        for reaction in (
            (f"2 {P} -> {P}2", f"5 * {P} * ({P} - 1)"),
            (f"{P}2 -> 2 {P}", f"5 * {P}2"),
            (f"O + {P}2 -> O{P}2", f"5 * O * {P}2"),
            (f"O{P}2 -> O + {P}2", f"1 * O{P}2"),
            (f"O -> O + {P}", "1 * O"),
            (f"O{P}2 -> O{P}2 + {P}", f"1 * O{P}2"),
            (f"{P} ->", f"0.25 * {P}"),
        )
    ]
    return Network(reactions, {"A": 4, "B": 0, "A2": 16, "B2": 0, "O": 0, "OA2": 1, "OB2": 0})


def vilar():
    """The circadian oscillator of Vilar, Kueh, Barkai and Leibler."""
    reactions = [("A + R -> C", "2 * A * R"), ("C -> R", "C")]
    for P, (off, low, high, decay, made, lost) in {
        "A": (50, 50, 500, 10, 50, 1),
        "R": (100, 0.01, 50, 0.5, 5, 0.2),
    }.items():
        reactions += [
            (f"A + D{P} -> B{P}", f"1 * A * D{P}"),
            (f"B{P} -> A + D{P}", f"{off} * B{P}"),
            (f"D{P} -> D{P} + M{P}", f"{low} * D{P}"),
            (f"B{P} -> B{P} + M{P}", f"{high} * B{P}"),
            (f"M{P} ->", f"{decay} * M{P}"),
            (f"M{P} -> M{P} + {P}", f"{made} * M{P}"),
            (f"{P} ->", f"{lost} * {P}"),
        ]
    return Network(
        reactions, dict.fromkeys(["A", "R", "C", "MA", "MR", "BA", "BR"], 0) | {"DA": 1, "DR": 1}
    )


def tangle(size=200):
    """A sparse network: each species is made, decays, turns into another, and binds a third."""
    count, rng, reactions = size // 4, np.random.default_rng(0), []
    for i in range(count):
        a, b, c = (f"X{k}" for k in rng.choice(np.delete(np.arange(count), i), 3, replace=False))
        reactions += [
            (f"-> X{i}", "10"),
            (f"X{i} ->", f"1 * X{i}"),
            (f"X{i} -> {a}", f"0.5 * X{i}"),
            (f"X{i} + {b} -> {c}", f"0.05 * X{i} * {b}"),
        ]
    return Network(reactions, {f"X{i}": 5 for i in range(count)})
