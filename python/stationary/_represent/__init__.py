"""Coarse descriptions of a distribution, and the way to and from particles."""
