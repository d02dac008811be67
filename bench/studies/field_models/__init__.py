"""Models from many fields, as their users would write them, with independent answers.

`KNOWN` holds the ten that the solver was developed on. Those of `FRESH` were written, and their
answers fixed, before any was solved.
"""

from . import biology, economics, known, operations, physics
from .case import Average, Case

KNOWN = {case.__name__: case for case in known.CASES}
FRESH = {
    case.__name__: case
    for field in (operations, biology, economics, physics)
    for case in field.CASES
}

__all__ = ["FRESH", "KNOWN", "Average", "Case"]
