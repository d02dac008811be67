"""Steady states, stability and tipping points of stochastic particle simulators."""

from ._base.version import __version__

__all__ = ["__version__"]
