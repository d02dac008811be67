"""The panels that the experiments share."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._base.types import Array
from .._plots import style
from .._reference.distances import cell_masses
from .._represent.distribution import Distribution
from .experiment import Panel, Subject

_LEVELS = np.linspace(0.001, 0.999, 500)
_BINS = 80
_PIXELS = 40


def densities(subject: Subject, found: Mapping[str, Distribution]) -> Panel:
    """Histograms on common bins, against the start and the exact density."""

    def draw(ax: Axes) -> None:
        shown = [subject.start(), *found.values(), subject.exact]
        ends = np.array([each.quantile([5e-4, 1 - 5e-4]) for each in shown])
        edges = np.linspace(ends.min(), ends.max(), _BINS + 1)
        curves = [np.diff(each.cdf(edges)) / np.diff(edges) for each in shown]
        _compare(ax, (edges[1:] + edges[:-1]) / 2, curves, list(found))
        ax.set(xlabel="x", ylabel="density", ylim=(0, 1.9 * curves[-1].max()))
        ax.locator_params(axis="x", nbins=6)

    return draw


def quantiles(subject: Subject, found: Mapping[str, Distribution]) -> Panel:
    def draw(ax: Axes) -> None:
        shown = [subject.start(), *found.values(), subject.exact]
        _compare(ax, _LEVELS, [each.quantile(_LEVELS) for each in shown], list(found))
        ax.set(xlabel="probability", ylabel="quantile", xlim=(0, 1))

    return draw


def _compare(ax: Axes, x: Array, curves: list[Array], labels: list[str]) -> None:
    start, *found, exact = curves
    ax.plot(x, start, color=style.GREY, linewidth=1, label="start")
    for index, (label, curve) in enumerate(zip(labels, found, strict=True)):
        ax.plot(x, curve, label=label, **style.nth_line(index))
    ax.plot(x, exact, color="black", linestyle=":", linewidth=1, label="exact")
    style.legend(ax)


def heat_map(subject: Subject, title: str, found: Distribution) -> Panel:
    """A density in the plane, on the colour scale of the exact one."""

    def draw(ax: Axes) -> None:
        domain = subject.model.domain
        x, y = np.linspace(domain.lower, domain.upper, _PIXELS + 1).T
        areas = np.outer(np.diff(x), np.diff(y))
        exact, density = (
            cell_masses(each, [x, y]).reshape(areas.shape) / areas
            for each in (subject.exact, found)
        )
        style.heat_map(ax, x, y, density, "density", vmin=0, vmax=1.25 * exact.max())
        ax.set(xlabel="x", ylabel="y", aspect="equal")
        ax.set_title(title, fontsize="medium")

    return draw


def history(curves: Mapping[str, ArrayLike], xlabel: str, ylabel: str) -> Panel:
    """Positive values by iteration, on a logarithmic scale."""

    def draw(ax: Axes) -> None:
        for index, (label, values) in enumerate(curves.items()):
            marker = "o" if np.size(values) <= 40 else ""
            ax.semilogy(values, label=label, marker=marker, markersize=4, **style.nth_line(index))
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        ax.set(xlabel=xlabel, ylabel=ylabel)
        style.legend(ax, at_least=1)

    return draw
