"""Walkers that interact: ensembles with equal weights, and Newton's method on a few moments."""
