"""The names by which files know our dataclasses and their fields, wherever the code keeps them."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, get_origin

import numpy as np

from .._base.domain import Domain

T = TypeVar("T")


@dataclass(frozen=True)
class Record:
    """How files spell one dataclass."""

    name: str
    kind: type
    fields: Mapping[str, dataclasses.Field[Any]]
    """By their names in files."""

    def values(self, instance: object) -> dict[str, Any]:
        return {name: getattr(instance, field.name) for name, field in self.fields.items()}

    def changed(self, instance: object) -> dict[str, Any]:
        """The values that are not at their defaults."""
        return {
            name: value
            for name, value in self.values(instance).items()
            if not _is_default(value, self.fields[name].default)
        }

    def build(self, values: Mapping[str, Any]) -> Any:
        """The inverse of `values`. A field that is newer than the file takes its default."""
        if unknown := values.keys() - self.fields.keys():
            raise ValueError(f"its {self.name} has {min(unknown)!r}, perhaps from a later release")
        for name, value in values.items():
            if isinstance(value, str | None) and _needs_data(self.fields[name].type):
                raise ValueError(f"its {self.name} is damaged: {name} is {value!r:.40}")
        given = [(self.fields[name], value) for name, value in values.items()]
        built = self.kind(**{field.name: value for field, value in given if field.init})
        for field, value in given:  # undo any rounding by __post_init__
            object.__setattr__(built, field.name, value)
        return built


BY_NAME: dict[str, Record] = {}
BY_CLASS: dict[type, Record] = {}


def stored_as(name: str, /, **renamed: str) -> Callable[[type[T]], type[T]]:
    """Declare a dataclass that checkpoints may hold, under a `name` that never changes.

    A field is stored under the name of its attribute, unless it is listed as
    ``attribute="name in files"``. A field that is added after a release needs a default.
    """

    def declare(kind: Any) -> Any:
        own = dataclasses.fields(kind)
        fields = {renamed.get(field.name, field.name): field for field in own}
        if len(fields) < len(own) or renamed.keys() - {field.name for field in own}:
            raise TypeError(f"{renamed} does not fit the fields of {kind.__qualname__}")
        # A module that is reloaded declares its records again.
        if name in BY_NAME and repr(BY_NAME[name].kind) != repr(kind):
            raise TypeError(f"the record name {name!r} is taken by {BY_NAME[name].kind}")
        BY_NAME[name] = BY_CLASS[kind] = Record(name, kind, fields)
        return kind

    return declare


stored_as("domain")(Domain)  # its own layer cannot import this one


def _needs_data(hint: Any) -> bool:
    kind = get_origin(hint) or hint
    return kind in (bool, int, float, list, tuple, np.ndarray) or kind in BY_CLASS


def _is_default(value: object, default: object) -> bool:
    if isinstance(value, tuple) and isinstance(default, tuple):
        return len(value) == len(default) and all(map(_is_default, value, default))
    return value is default or (isinstance(value, int | float | str) and value == default)
