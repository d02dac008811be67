"""From formulas, as strings or Python functions, to the tape that the C++ kernel runs."""
