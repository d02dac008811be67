"""Gillespie's method by rebop, and by Numba loops that are written for one network each."""

import math

import numpy as np


def rate_constant(network, j):
    """Of a reaction that follows mass action."""
    reactants = network.sides(j)[0]
    least = np.array([[reactants[name] for name in network.species]])
    return network.propensity(j, least)[0] / math.prod(map(math.factorial, reactants.values()))


def rebop_loop(network):
    """One call for each particle, below the layer that would wrap each path in a data set.

    Its sparse mode is as fast as its default on one species, and up to 12 times faster on more.
    """
    import rebop

    system, names = rebop.Gillespie().gillespie, list(network.species)
    for j in range(len(network.reactions)):
        sides = (list(side.elements()) for side in network.sides(j))
        system.add_reaction(rate_constant(network, j), *sides, None)

    def run(start, horizon):
        ends = []
        for seed, counts in enumerate(start.astype(int).tolist()):
            system.set_init(dict(zip(names, counts, strict=True)))
            paths = system.run(horizon, 1, params={}, seed=seed, sparse=True, var_names=None)[1]
            ends.append([paths[name][-1] for name in names])
        return np.array(ends, float)

    return run


def _compiled(source):
    import numba

    space = {"np": np}
    exec(source, space)
    loop = numba.njit(space["loop"], fastmath=True, error_model="numpy")
    return lambda start, horizon: loop(
        start.copy(), horizon, np.random.Generator(np.random.SFC64(0))
    )


def direct_loop(network):
    """Every count in a local variable, and every propensity and jump written out."""
    names, size = list(network.species), len(network.reactions)
    lines = ["def loop(x, horizon, rng):", " for i in range(len(x)):", "  t = 0.0"]
    lines += [f"  {name} = x[i, {k}]" for k, name in enumerate(names)]
    lines += ["  while True:"]
    for j, (_, formula) in enumerate(network.reactions):
        lines += [f"   c{j} = {f'c{j - 1}' if j else '0.0'} + {formula}"]
    lines += [f"   t += rng.standard_exponential() / c{size - 1}", "   if t > horizon: break"]
    lines += [f"   u = rng.random() * c{size - 1}"]
    for j in range(size):
        jumps = (f"{name} += {n}" for name, n in zip(names, network.jump(j), strict=True) if n)
        test = "else" if j == size - 1 else f"{'elif' if j else 'if'} u < c{j}"
        lines += [f"   {test}: {'; '.join(jumps)}"]
    lines += [f"  x[i, {k}] = {name}" for k, name in enumerate(names)]
    return _compiled("\n".join([*lines, " return x"]))


def dependency_loop(network):
    """For a large network of at most two reactants each. An event updates only the propensities
    that it changes, and the search goes through √n groups."""
    import numba

    names, size = list(network.species), len(network.reactions)
    width = 2 ** round(math.log2(size) / 2)
    rates = np.array([rate_constant(network, j) for j in range(size)])
    jumps = np.array([network.jump(j) for j in range(size)])
    read = [[names.index(name) for name in network.sides(j)[0]] for j in range(size)]
    first, second = np.array([[*each, len(names), len(names)][:2] for each in read], np.uint32).T
    first, second = first.copy(), second.copy()

    def packed(lists):
        return np.concatenate(lists).astype(np.uint32), np.cumsum([0, *map(len, lists)])

    changed, change_at = packed([np.flatnonzero(jump) for jump in jumps])
    amounts = jumps[jumps != 0].astype(float)
    stale, stale_at = packed([[k for k in range(size) if jump[read[k]].any()] for jump in jumps])

    @numba.njit(fastmath=True, error_model="numpy")
    def loop(start, horizon, rng):
        end, x = np.empty_like(start), np.ones(start.shape[1] + 1)
        a, groups = np.empty(size), np.empty((size + width - 1) // width)
        for i in range(len(start)):
            x[:-1], groups[:], total, t = start[i], 0.0, 0.0, 0.0
            for k in range(size):
                a[k] = rates[k] * x[first[k]] * x[second[k]]
                groups[k // width] += a[k]
                total += a[k]
            while True:
                t += rng.standard_exponential() / total
                if t > horizon:
                    break
                u, g = rng.random() * total, 0
                while g < len(groups) - 1 and u >= groups[g]:
                    u, g = u - groups[g], g + 1
                j = g * width
                while j < size - 1 and u >= a[j]:
                    u, j = u - a[j], j + 1
                for p in range(change_at[j], change_at[j + 1]):
                    x[changed[p]] += amounts[p]
                for p in range(stale_at[j], stale_at[j + 1]):
                    k = stale[p]
                    new = rates[k] * x[first[k]] * x[second[k]]
                    groups[k // width] += new - a[k]
                    total += new - a[k]
                    a[k] = new
            end[i] = x[:-1]
        return end

    return lambda start, horizon: loop(start, horizon, np.random.Generator(np.random.SFC64(0)))
