"""The free energy of walkers over their slow coordinates: F = -kT log(density)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from .._base.types import Array
from .._represent.discrete import lattice_of
from .._represent.distribution import marginal_density, variables_of
from .._represent.prominence import main_variables
from .._represent.walker_distribution import WalkerDistribution
from . import style

_LABEL = "free energy (kT)"
_PIXELS, _POINTS_PER_PIXEL = (8, 64), 24
_REPEATS = 8
"""Values are discrete if, on average, so many walkers share each."""


def panels(walkers: WalkerDistribution) -> list[Callable[[Axes], None]]:
    """A map over the two slowest coordinates, if there are two, and a profile along the slowest."""
    (first, values), *others = _coordinates(walkers).items()
    profile = partial(_profile, walkers, first, values)
    return [partial(_map, walkers, (first, values), others[0]), profile] if others else [profile]


def _coordinates(walkers: WalkerDistribution) -> dict[str, Array]:
    """By their labels. One that is named after a single variable gives way to that variable, whose
    units the user knows."""
    names, found = variables_of(walkers), {}
    columns = () if walkers.coordinates is None else walkers.coordinates.T
    for index, (name, values) in enumerate(zip(walkers.coordinate_names, columns, strict=False)):
        if name in names:
            found[name] = walkers.points[:, names.index(name)]
        else:
            short = name if len(name) <= 32 else f"{name[:31]}…"
            found[f"slow coordinate {index + 1}: {short}"] = values
    found = found or {names[axis]: walkers.points[:, axis] for axis in main_variables(walkers, 2)}
    return {label: values for label, values in found.items() if np.ptp(values)} or found


def _profile(walkers: WalkerDistribution, label: str, values: Array, ax: Axes) -> None:
    blurred = values if label in variables_of(walkers) else _without_comb(values)
    x, density, error = marginal_density(walkers.marginal(lambda _: blurred), 0)
    density = np.where(density > 0, density, np.nan)
    energy = np.log(np.nanmax(density)) - np.log(density)
    marker = "." if len(x) < 16 else ""
    ax.plot(x, energy, color=style.BLUE, marker=marker, label="computed")
    # To first order, which keeps the band finite where the error is as large as the density.
    style.band(ax, x, energy - 2 * error / density, energy + 2 * error / density, label=style.BAND)
    ax.set_xlabel(label, parse_math=False)
    ax.set_ylabel(_LABEL)
    style.legend(ax)


def _without_comb(values: Array) -> Array:
    """A mixture of counts takes many values at uneven gaps. The probability of each would jump
    from one to the next, so they are blurred by a pixel."""
    distinct, pixels = np.unique(values), _PIXELS[1]
    if not pixels < len(distinct) <= len(values) / _REPEATS or lattice_of(values[:, None])[0][0]:
        return values
    return values + np.random.default_rng(0).normal(0, np.ptp(values) / pixels, len(values))


def _map(
    walkers: WalkerDistribution, first: tuple[str, Array], second: tuple[str, Array], ax: Axes
) -> None:
    """Where no walker has been, it is blank."""
    count = int(np.clip(np.sqrt(len(walkers.points) / _POINTS_PER_PIXEL), *_PIXELS))
    x, y = (edges(values, count) for _, values in (first, second))
    masses = np.histogram2d(first[1], second[1], (x, y), weights=walkers.weights)[0]
    energy = np.log(masses.max()) - np.log(np.where(masses > 0, masses, np.nan))
    style.heat_map(ax, x, y, energy, _LABEL, cmap="viridis_r", vmin=0)
    ax.set_xlabel(first[0], parse_math=False)
    ax.set_ylabel(second[0], parse_math=False)


def edges(values: Array, count: int) -> Array:
    """Even pixels, each with the same number of values of a discrete variable."""
    if step := lattice_of(values[:, None])[0][0]:
        width = step * np.ceil((np.round(np.ptp(values) / step) + 1) / count)
        return np.asarray(np.arange(values.min() - step / 2, values.max() + width, width))
    return np.histogram_bin_edges(values, count)
