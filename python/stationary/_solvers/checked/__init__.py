"""Checks the answer of a grid, and goes on with walkers if it fails."""
