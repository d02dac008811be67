"""For dataclasses that cache objects of the C++ core, which cannot be pickled."""

import dataclasses
from typing import Any


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Caching:
    """A pickle or a copy holds the fields alone, and fills its caches again."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
