"""Cells that form a grid: their representations, and the partition that solvers see of them."""
