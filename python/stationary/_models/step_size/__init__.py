"""Chooses the scheme and the time step of a model with `dt="auto"`."""
