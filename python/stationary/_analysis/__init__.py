"""Stability and continuation, on top of the solvers."""
