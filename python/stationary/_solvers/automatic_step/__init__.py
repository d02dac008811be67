"""Runs any solver on a model with `dt="auto"`.

Pilot bursts choose a scheme and its step. The solver then sees a model with a fixed step. Last, the
bias is measured on the answer: it widens the errors, or calls for another attempt.
"""
