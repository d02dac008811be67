"""The panels of a spectrum: its eigenvalues, and its modes."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation

from .._analysis.spectrum import SIGNIFICANT, Spectrum
from .._solvers.labels import labels_of
from . import style
from .results import draw_field


def panels(spectrum: Spectrum) -> list[Callable[[Axes], None]]:
    """The main one comes first."""
    shown = np.flatnonzero(spectrum.eigenvalues.imag >= 0)  # a conjugate adds nothing
    eigenvalues = partial(_eigenvalues, spectrum)
    if not shown.size:
        return [eigenvalues]
    if spectrum.positions is not None and spectrum.positions.ndim == 2:
        return [eigenvalues, *(partial(_mode_in_plane, spectrum, k) for k in shown[:3])]
    if spectrum.modes[0].squeeze().ndim > 1:
        return [eigenvalues, *(partial(_mode_as_field, spectrum, k) for k in shown[:3])]
    return [eigenvalues, partial(_modes_on_line, spectrum, shown[:4].tolist())]


def title(spectrum: Spectrum) -> str:
    return f"{labels_of(spectrum).title('Spectrum')}: {'stable' if spectrum.stable else 'unstable'}"


def _eigenvalues(spectrum: Spectrum, ax: Axes) -> None:
    rates, errors = spectrum.eigenvalues, spectrum.errors
    margin = SIGNIFICANT * errors
    bars = np.where(np.isfinite(errors), 2 * errors, np.nan)
    ax.axhline(0, color=style.GREY, linewidth=0.5)
    ax.axvline(0, color=style.GREY, linewidth=1)
    for label, chosen, marker, colour in (
        ("decaying", rates.real < -margin, "o", style.BLUE),
        ("neutral", np.abs(rates.real) <= margin, "s", "black"),
        ("growing", rates.real > margin, "^", style.ORANGE),
    ):
        if chosen.any():
            x, y, bar = rates.real[chosen], rates.imag[chosen], bars[chosen]
            upright, name = np.where(y != 0, bar, np.nan), f"{label}, {style.BAND}"
            ax.errorbar(x, y, xerr=bar, yerr=upright, fmt=marker, c=colour, capsize=3, label=name)
    if not rates.imag.any():
        ax.set_yticks([0])
    ax.margins(0.1)
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel="growth rate (real part)", ylabel="angular frequency (imaginary part)")
    style.legend(ax, at_least=1)


def _rate(spectrum: Spectrum, k: int) -> str:
    rate = spectrum.eigenvalues[k]
    return f"rate {rate.real:.3g}" + (f" ± {rate.imag:.3g}i (real part)" if rate.imag else "")


def _modes_on_line(spectrum: Spectrum, shown: list[int], ax: Axes) -> None:
    for index, k in enumerate(shown):
        draw_field(ax, spectrum.modes[k].real, spectrum.positions, _rate(spectrum, k), index)
    ax.set_ylabel("mode")
    if names := labels_of(spectrum).variables:
        ax.set_xlabel("means, then mean squares" if spectrum.positions is None else names[0])
    # Modes fill the panel, so the legend gets room of its own.
    columns = 1 if spectrum.eigenvalues[shown].imag.any() else 2
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.11 * (high - low) * -(-len(shown) // columns))
    style.legend(ax, at_least=1, ncols=columns, loc="upper center")


def _mode_as_field(spectrum: Spectrum, k: int, ax: Axes) -> None:
    draw_field(ax, spectrum.modes[k].real, None, "mode")
    ax.set_title(_rate(spectrum, k), fontsize="medium")


def _mode_in_plane(spectrum: Spectrum, k: int, ax: Axes) -> None:
    """Along a third axis, the entry of the largest size shows. Negative contours are dashed."""
    assert spectrum.positions is not None
    mode = spectrum.modes[k].real.ravel()
    order = np.argsort(-np.abs(mode))
    plane = spectrum.positions[order, :2]
    unit = (plane - plane.min(axis=0)) / np.ptp(plane, axis=0)
    kept = np.unique(unit.round(9), axis=0, return_index=True)[1]
    mesh = Triangulation(plane[kept, 0], plane[kept, 1], Triangulation(*unit[kept].T).triangles)
    values = mode[order][kept] / np.abs(mode).max()
    filled = ax.tricontourf(mesh, values, levels=np.linspace(-1, 1, 22), cmap="PuOr_r")
    for level in (-0.5, -0.15, 0.15, 0.5):
        if values.min() < level < values.max():
            dashes = "dashed" if level < 0 else "solid"
            ax.tricontour(mesh, values, [level], colors="black", linewidths=0.5, linestyles=dashes)
    ax.figure.colorbar(filled, ax=ax, label="mode", ticks=[-1, 0, 1])
    names = labels_of(spectrum).variables
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.set_title(_rate(spectrum, k), fontsize="medium")
