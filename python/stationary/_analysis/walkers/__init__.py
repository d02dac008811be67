"""Stability and continuation with walkers."""
