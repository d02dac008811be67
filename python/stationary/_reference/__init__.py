"""Exact answers of the built-in models. For plots, tests and benchmarks: no solver reads them."""
