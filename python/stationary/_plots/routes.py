"""The route that particles take to the target of a passage."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from .._base.types import Array
from .._solvers.labels import labels_of
from .._solvers.passage.passage import Passage, route_of
from .._solvers.walkers.leaving import Route
from . import style
from .free_energy import edges

_BINS = 48
_WAITING, _ESCAPING, _ARRIVING = "where particles wait", "on their way out", "arrivals"


def title(passage: Passage) -> str:
    status = "" if passage.converged else f" ({passage.status})"
    return f"{labels_of(passage).title('Passage')}: mean time {passage.time}{status}"


def panels(passage: Passage) -> list[Callable[[Axes], None]]:
    if (route := route_of(passage)) is None:
        return [_nothing]
    return [partial(_on_a_line if len(route.names) == 1 else _in_a_plane, route)]


def _nothing(ax: Axes) -> None:
    ax.set_axis_off()
    ax.text(0.5, 0.5, "No route was recorded.", ha="center", transform=ax.transAxes)


def _on_a_line(route: Route, ax: Axes) -> None:
    bins = edges(np.r_[route.waiting, route.escaping][:, 0], _BINS)
    for points, label, colour in (
        (route.waiting, _WAITING, style.GREY),
        (route.escaping, _ESCAPING, style.BLUE),
    ):
        density = np.histogram(points, bins, density=True)[0]
        ax.stairs(density, bins, fill=True, alpha=0.6, color=colour, label=label)
    arrivals = route.arriving[:, 0]
    ax.plot(arrivals, 0 * arrivals, "^", color=style.ORANGE, clip_on=False, label=_ARRIVING)
    ax.set(xlabel=route.names[0], ylabel="density")
    style.legend(ax)


def _in_a_plane(route: Route, ax: Axes) -> None:
    for points, label, colour in (
        (route.waiting, _WAITING, style.GREY),
        (route.escaping, _ESCAPING, style.BLUE),
        (route.arriving, _ARRIVING, style.ORANGE),
    ):
        x, y = _jittered(points).T
        ax.scatter(x, y, s=5, color=colour, alpha=0.35, linewidths=0, label=label, rasterized=True)
    ax.set(xlabel=route.names[0], ylabel=route.names[1])
    style.legend(ax, markerscale=3)


def _jittered(points: Array) -> Array:
    """Whole numbers would hide each other."""
    whole = (points == np.round(points)).all(axis=0)
    return np.asarray(points + whole * np.random.default_rng(0).uniform(-0.4, 0.4, points.shape))
