"""Steady states from walkers, in any number of variables."""
