"""Weighted walkers: the simulator's own particles, steered by cells in a few coordinates."""
