"""The bifurcation diagram of a branch."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from .._analysis import observables
from .._analysis.branch import Branch, position_of
from .._base.types import Array
from .._represent.distribution import Estimate, Observable
from .._solvers.labels import labels_of
from . import style

_EVENTS = {"fold": ("fold", "o"), "branch-point": ("branch point", "s"), "hopf": ("Hopf", "D")}


def panels(branch: Branch, observable: str | Observable | None) -> list[Callable[[Axes], None]]:
    if observable is None:
        observable = observables.available(branch.results[0])[0] if branch.results else "mean"
    curves = observables.along(branch.results, observable)
    if isinstance(observable, str) and len(curves) > len(style.COLOURS):
        # Of many variables, those that change the most along the branch, for their errors.
        kept = sorted(curves, key=lambda label: -_change(curves[label]))[: len(style.COLOURS)]
        curves = {label: curve for label, curve in curves.items() if label in kept}
    if observable == "escape_rate" and curves:
        return [partial(_rates, branch, curves["escape rate"])]
    return [partial(_diagram, branch, curves)]


def _rates(branch: Branch, rates: Estimate, ax: Axes) -> None:
    """Where no walker left, the rate is drawn as a bound."""
    seen = rates.value > 0
    x, rate = branch.values[seen], rates.value[seen]
    factor = np.exp(2 * rates.error[seen] / rate)
    ax.plot(x, rate, ".-", color=style.BLUE, linewidth=2, label="escape rate")
    style.band(ax, x, rate / factor, rate * factor, label=style.BAND)
    if not seen.all():
        ax.plot(branch.values[~seen], rates.error[~seen], "v", color=style.GREY, label="at most")
    ax.set(xlabel=branch.parameter, ylabel="escape rate", yscale="log")
    style.legend(ax)


def _change(curve: Estimate) -> float:
    change, error = float(np.ptp(curve.value)), float(np.median(curve.error))
    return change / error if error > 0 else 0.0


def title(branch: Branch) -> str:
    status = "" if branch.complete else f" (incomplete: {branch.status})"
    return labels_of(branch).title("Steady states") + status


def _diagram(branch: Branch, curves: dict[str, Estimate], ax: Axes) -> None:
    indices = np.arange(len(branch.values), dtype=float)
    places, x, stable = _path(branch)
    for (label, curve), colour in zip(curves.items(), itertools.cycle(style.COLOURS)):
        y, error = (np.interp(places, indices, part) for part in (curve.value, curve.error))
        for start, stop in _runs(stable):
            word, dashes = ("stable", "-") if stable[start] else ("unstable", ":")
            name = f"{label}, {word}" if len(curves) > 1 else word
            part = slice(start, stop + 1)
            marker = "." if len(x) == 1 else ""
            ax.plot(x[part], y[part], dashes, color=colour, linewidth=2, marker=marker, label=name)
        low, high = y - 2 * error, y + 2 * error
        # One polygon round a fold would have a hole where its two sides overlap.
        for start, stop in _runs((np.diff(x) > 0).tolist()):
            part = slice(start, stop + 1)
            style.band(ax, x[part], low[part], high[part], colour, label=style.BAND)
        for event in branch.events:
            name, marker = _EVENTS[event.kind]
            ax.errorbar(
                event.value,
                np.interp(position_of(event), indices, curve.value),
                xerr=2 * event.error if np.isfinite(event.error) else None,
                fmt=marker,
                color="black",
                markerfacecolor="white",
                zorder=3,
                label=f"{name} at {Estimate(event.value, event.error)}",
            )
    ax.set_xlabel(branch.parameter)
    ax.set_ylabel(", ".join(curves) if len(curves) <= 3 else next(iter(curves)).rpartition(" ")[0])
    style.legend(ax, at_least=1)
    _make_room_for_legend(ax)


def _make_room_for_legend(ax: Axes) -> None:
    """An S-shaped curve may leave no corner free, so raise the top until the legend finds one."""
    legend = ax.get_legend()
    for _ in range(8):
        low, high = ax.get_ylim()
        if legend is None or not ax.get_autoscaley_on():
            return
        box = legend.get_window_extent().padded(3)
        paths = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
        if not any(path.intersects_bbox(box, filled=False) for path in paths):
            return
        # As data, not as a limit, so that a second branch on these axes still rescales them.
        ax.update_datalim([(ax.dataLim.x0, high + 0.02 * (high - low))])
        ax.autoscale_view()


def _path(branch: Branch) -> tuple[Array, Array, list[bool]]:
    """The corners of the curve, as fractional indices and values, and each piece's stability.

    Stability changes at an event, or else midway between two points.
    """
    corners = {float(index): value for index, value in enumerate(branch.values)}
    marks = {position_of(event): event.value for event in branch.events}
    switches = []
    for i in np.flatnonzero(np.diff(branch.stable)):
        switch = next((place for place in marks if i <= place <= i + 1), i + 0.5)
        marks.setdefault(switch, branch.values[i : i + 2].mean())
        switches.append(switch)
    places, x = np.array(sorted({**corners, **marks}.items())).reshape(-1, 2).T
    flips = np.searchsorted(switches, places[: max(len(places) - 1, 1)], side="right")
    return places, x, [bool(branch.stable[0] ^ (count % 2 == 1)) for count in flips]


def _runs(flags: list[bool]) -> list[tuple[int, int]]:
    """The start and end of each stretch of equal flags."""
    ends = itertools.accumulate(len(list(run)) for _, run in itertools.groupby(flags))
    return list(itertools.pairwise([0, *ends]))
