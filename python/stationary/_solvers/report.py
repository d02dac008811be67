"""What a report says of a steady state."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.printout import Row
from .._base.types import Array
from .._represent.distribution import Distribution, Estimate, mean_and_std
from .._represent.prominence import main_variables

ERROR_BARS = "Each ± is one standard error."

_ON_ONE_LINE, _LISTED = 3, 8
"""A report has so many variables on one line. Of more, it lists so many, and sums up the rest."""


def outcome(status: str) -> str:
    return status if status == "converged" else f"not converged ({status})"


def trust(status: str) -> str:
    """The sentence that leads from the solver's message to the figures."""
    if status == "converged":
        return ERROR_BARS
    return "The figures below are the best so far, and may be further off than their errors say."


def state_rows(state: Array, error: float) -> list[Row]:
    few = state.size <= _ON_ONE_LINE
    values = ", ".join(f"{value:.6g}" for value in state.flat) if few else _range(state)
    return [("state", values), error_row(error, "steady state (Euclidean distance)")]


def error_row(error: float, truth: str) -> Row:
    return "error", f"about {error:.2g} from the true {truth}" if error < math.inf else "unknown"


def shared_row(shared: Estimate) -> Row:
    if np.size(shared.value) <= _LISTED:
        return "shared", str(shared)
    return "shared", f"{_range(shared.value)}, with errors of up to {np.max(shared.error):.2g}"


def moment_rows(distribution: Distribution, names: tuple[str, ...]) -> list[Row]:
    mean, std = mean_and_std(distribution)
    if len(names) <= _ON_ONE_LINE:
        of = f" of {', '.join(names)}" if names else ""
        return [(f"mean{of}", str(mean)), (f"std{of}", str(std))]
    shown = main_variables(distribution, len(names) if len(names) <= _LISTED + 2 else _LISTED)
    means, stds = ([str(Estimate(e.value[i], e.error[i])) for i in shown] for e in (mean, std))
    width = max(map(len, means))
    rows = [
        (names[axis], f"mean {m:<{width}}  std {s}")
        for axis, m, s in zip(shown, means, stds, strict=True)
    ]
    if rest := len(names) - len(shown):
        others = (np.delete(e.value, shown) for e in (mean, std))
        ranges = [f"from {values.min():.3g} to {values.max():.3g}" for values in others]
        rows.append((f"{rest} more", f"means {ranges[0]}, stds {ranges[1]}"))
    return rows


def finding_rows(settings: Mapping[str, Any]) -> list[Row]:
    """The entries of `settings` that tell of the model, and not of the solver."""
    rows = []
    if coordinates := settings.get("coordinates"):
        rows.append(("slow coordinates", str(coordinates)))
    if isinstance(depth := settings.get("explored"), float) and 0 < depth < 1:
        barrier = f"{-math.log(depth):.0f} kT"
        rows.append(("explored", f"states down to a probability of {depth:.1g} ({barrier})"))
    if (scheme := settings.get("scheme")) and isinstance(step := settings.get("dt"), float):
        rows.append(("time step", f"{step:g}, chosen for the scheme: {scheme}"))
    if totals := settings.get("conserved"):
        rows.append(("conserved", str(totals)))
    if species := settings.get("left_out"):
        rows.append(("left out", f"{species} (no steady state, and read by no propensity)"))
    return rows


def _range(values: Array) -> str:
    return f"{values.size} values from {values.min():.6g} to {values.max():.6g}"
