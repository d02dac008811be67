"""What all plots share. Lines differ in lightness and dashes too, so that they work in grey."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._base.types import Array

BLUE, ORANGE, GREEN, PINK, GREY = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "0.6"
"""From the palette of Okabe and Ito, which colour-blind readers can tell apart."""
COLOURS = (BLUE, ORANGE, GREEN, PINK)
DASHES = ("-", "--", "-.", ":")
BAND = "± 2 errors"


def panels(figure: Figure, count: int) -> list[Axes]:
    """Size an empty figure for `count` panels, and make them."""
    rows = 1 if count <= 3 else 2
    columns = -(-count // rows)
    figure.set_size_inches((6.4, 4.4) if count == 1 else (4.2 * columns, 3.5 * rows + 0.3))
    figure.set_layout_engine("constrained", wspace=0.06, hspace=0.06)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def nth_line(index: int) -> dict[str, Any]:
    """The look of one of several lines."""
    return {"color": COLOURS[index % 4], "linestyle": DASHES[(index + index // 4) % 4]}


def band(ax: Axes, x: Array, low: Array, high: Array, colour: str = BLUE, **look: Any) -> None:
    """Shade between two curves, where both are finite."""
    known = np.isfinite(low) & np.isfinite(high)
    if known.any():
        low, high = (np.where(known, side, np.nan) for side in (low, high))
        ax.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0, **look)


def heat_map(ax: Axes, x: Array, y: Array, values: Array, label: str, **look: Any) -> None:
    """Draw ``values[i, j]`` at ``(x[i], y[j])``, with a colour bar."""
    mesh = ax.pcolormesh(x, y, values.T, rasterized=True, **{"cmap": "viridis", **look})
    ax.figure.colorbar(mesh, ax=ax, label=label)


def legend(ax: Axes, at_least: int = 2, **look: Any) -> None:
    """A legend with each label once, if there are enough to tell apart."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels[::-1], handles[::-1], strict=True))
    if len(entries) >= at_least:
        labels = list(dict.fromkeys(labels))
        ax.legend([entries[label] for label in labels], labels, fontsize="small", **look)
