"""The panels of a result: its distribution or state, and its history."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._base.types import Array
from .._represent.distribution import Distribution, marginal_density, quantiles_of
from .._represent.prominence import main_variables
from .._represent.walker_distribution import WalkerDistribution
from .._solvers.labels import labels_of
from .._solvers.result import Result, answer_of
from . import free_energy, style
from .exact import exact_density

_LEVELS = np.linspace(0.001, 0.999, 500)
_PIXELS, _MOST_PANELS = 80, 6
_DRAWN, _DRAWN_VALUES = 500_000, 2**23
_LOOKED_AT, _MOST_MARKED = 256, 80  # points that tell whole numbers, and values that get a dot
_VISIBLE = 1e-4
"""Walkers reach far into the tails. A density is drawn where it exceeds this share of its peak."""
_EXACT: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1, "label": "exact"}


def panels(result: Result) -> list[Callable[[Axes], None]]:
    """The main one comes first."""
    main: list[Callable[[Axes], None]]
    if not isinstance(answer_of(result), Distribution):
        main = [partial(_state, result)]
    elif result.distribution.dim == 1:
        main = [partial(_density, result), partial(_quantiles, result)]
    elif isinstance(result.distribution, WalkerDistribution):
        main = free_energy.panels(result.distribution)
        shown = main_variables(result.distribution, _MOST_PANELS - 1 - len(main))
        main += [partial(_marginal, result, axis) for axis in shown]
    else:
        pairs = itertools.combinations(range(min(result.distribution.dim, 3)), 2)
        main = [partial(_joint_density, result, pair) for pair in pairs]
        if result.distribution.dim == 2:
            main += [partial(_marginal, result, axis) for axis in range(2)]
    return [*main, partial(_history, result)] if result.history else main


def title(result: Result) -> str:
    status = "" if result.converged else f" (not converged: {result.status})"
    return labels_of(result).title("Steady state") + status


def _marginal(result: Result, axis: int, ax: Axes) -> None:
    x, density, error = marginal_density(result.distribution, axis)
    if isinstance(result.distribution, WalkerDistribution):
        visible = np.flatnonzero(density > _VISIBLE * density.max())
        part = slice(max(visible[0] - 1, 0), visible[-1] + 2)
        x, density, error = x[part], density[part], error[part]
    drawn = result.distribution.sample(_LOOKED_AT, seed=0).reshape(_LOOKED_AT, -1)[:, axis]
    whole = bool((drawn == np.round(drawn)).all() and (x == np.round(x)).all())
    marker = "o" if len(x) < 8 else "." if whole and len(x) < _MOST_MARKED else ""
    ax.plot(x, density, color=style.BLUE, marker=marker, label="computed")
    style.band(ax, x, np.maximum(density - 2 * error, 0), density + 2 * error, label=style.BAND)
    ax.set(xlabel=labels_of(result).variables[axis], ylabel="probability" if whole else "density")
    if whole:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set_ylim(0, 1.1 * np.max(density + np.minimum(2 * np.nan_to_num(error, posinf=0), density)))
    style.legend(ax)


def _density(result: Result, ax: Axes) -> None:
    _marginal(result, 0, ax)
    if exact := exact_density(result):
        low, high = ax.dataLim.intervalx
        shown = (low <= exact[0]) & (exact[0] <= high)
        ax.plot(exact[0][shown], exact[1][shown], **_EXACT)
        ax.set_ylim(top=max(ax.get_ylim()[1], 1.1 * exact[1][shown].max(initial=0)))
        style.legend(ax)


def _quantiles(result: Result, ax: Axes) -> None:
    quantiles = quantiles_of(result.distribution, _LEVELS)
    x, error = quantiles.value, quantiles.error
    ax.plot(_LEVELS, x, color=style.BLUE, label="computed")
    style.band(ax, _LEVELS, x - 2 * error, x + 2 * error, label=style.BAND)
    if exact := exact_density(result):
        positions, density = exact
        masses = density * np.gradient(positions)
        cdf = (np.cumsum(masses) - masses / 2) / masses.sum()
        ax.plot(_LEVELS, np.interp(_LEVELS, cdf, positions), **_EXACT)
    ax.set(
        xlabel="probability", ylabel=f"quantile of {labels_of(result).variables[0]}", xlim=(0, 1)
    )
    style.legend(ax)


def _joint_density(result: Result, pair: tuple[int, int], ax: Axes) -> None:
    """A histogram of a large sample, which sums over any other variables."""
    size = min(_DRAWN, _DRAWN_VALUES // result.distribution.dim)
    sample = result.distribution.sample(size, seed=0)[:, pair]
    x, y = (_edges(column) for column in sample.T)
    counts = np.histogramdd(sample, bins=(x, y))[0]
    density = counts / len(sample) / np.outer(np.diff(x), np.diff(y))
    style.heat_map(ax, x, y, density, "density", vmin=0)
    names = labels_of(result).variables
    ax.set(xlabel=names[pair[0]], ylabel=names[pair[1]])


def _edges(values: Array) -> Array:
    """Fewer bins for fewer distinct values, and whole bins for whole numbers."""
    low, high = np.quantile(values, [1e-4, 1 - 1e-4])
    if (values == np.round(values)).all():
        width = np.ceil((high - low + 1) / _PIXELS)
        return np.asarray(np.arange(np.floor(low) - 0.5, high + width, width))
    count = np.clip(np.sqrt(len(np.unique(values))) / 3, 10, _PIXELS)
    return np.histogram_bin_edges(values, int(count), (low, high))


def _state(result: Result, ax: Axes) -> None:
    positions = labels_of(result).positions
    draw_field(ax, result.state, positions, "computed")
    if positions is not None:
        ax.set_ylabel("density")
        if exact := exact_density(result):
            ax.plot(*exact, **_EXACT)
            style.legend(ax)


def draw_field(ax: Axes, state: Array, positions: Array | None, label: str, index: int = 0) -> None:
    """An array of a `Timestepper`: a curve, a curve for each of a few components, or an image."""
    field = np.atleast_1d(state.squeeze())
    if field.ndim == 1:
        x = np.arange(len(field)) if positions is None else positions
        marker = "o" if len(field) <= 30 else ""
        ax.plot(x, field, marker=marker, label=label, **style.nth_line(index))
    elif field.ndim == 2 and min(field.shape) <= 4:
        for number, row in enumerate(field if len(field) <= 4 else field.T):
            ax.plot(row, label=f"component {number}", **style.nth_line(number))
        style.legend(ax)
    else:
        middle = tuple(size // 2 for size in field.shape[:-2])
        rows, columns = (np.arange(size, dtype=float) for size in field.shape[-2:])
        name = f"state[{', '.join(map(str, middle))}]" if middle else "state"
        style.heat_map(ax, columns, rows, field[middle].T, name)
        ax.set(xlabel="column", ylabel="row")
        return
    ax.set(xlabel="index" if positions is None else "x", ylabel="state")
    if positions is None:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _history(result: Result, ax: Axes) -> None:
    bursts = [entry.bursts for entry in result.history]
    curves = {
        name: np.array([getattr(entry, name) for entry in result.history])
        for name in ("residual", "step", "noise")
    }
    label = "Wasserstein distance" if isinstance(answer_of(result), Distribution) else "norm"
    if result.settings.get("method") == "adam":
        curves, label = {"loss": curves["residual"] ** 2 / 2}, "loss, W₂² / 2"
    for index, (name, values) in enumerate(curves.items()):
        shown = np.isfinite(values) & (values > 0)
        if shown.any():
            marker = "os."[index] if len(values) <= 40 else ""
            look = {"marker": marker, "markersize": 4, "linewidth": 1.2, **style.nth_line(index)}
            ax.semilogy(np.array(bursts)[shown], values[shown], label=name, **look)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set(xlabel="bursts", ylabel=label)
    style.legend(ax)
