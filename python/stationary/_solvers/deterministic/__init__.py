"""Steady states of a `Timestepper`, and Newton-Krylov for any function."""
