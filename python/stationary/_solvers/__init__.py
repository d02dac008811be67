"""The solvers behind `solve`, and their results."""
