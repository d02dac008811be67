"""Omurtag and Sirovich's market of traders who imitate each other."""

from collections.abc import Mapping
from typing import Any

from ..._base import checks

RUNAWAY = (
    "the trading rates ran away, as they do beyond the fold or from a start near the walls. "
    "Lower g, shorten the horizon, or start nearer to 0"
)


def check_market(params: Mapping[str, Any]) -> dict[str, Any]:
    """Check the parameters that the jump process and its closure share."""
    checked = {name: checks.number(params[name], name) for name in ("g", "eps_minus")}
    checked |= {name: checks.positive(params[name], name) for name in ("gamma", "eps_plus", "nu0")}
    if checked["g"] < 0:
        raise ValueError(f"g must not be negative, not {params['g']!r}")
    if checked["eps_minus"] >= 0:
        raise ValueError(f"eps_minus must be negative, not {params['eps_minus']!r}")
    return {**params, **checked}
