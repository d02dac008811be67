"""Follows a curve of steady states, and finds the events on it."""
