"""Reads the checkpoints of format version 1. What they hold is fixed for good."""
