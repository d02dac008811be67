import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stationary._base.types import Array
from stationary._storage import codec


class Shape:
    pass


@dataclass(frozen=True)
class Disc(Shape):
    radius: float
    area: float = field(init=False, default=0.0)

    def __post_init__(self):
        object.__setattr__(self, "radius", self.radius / 3)


@dataclass
class Stranger:
    pass


@dataclass
class State:
    anything: Any = None
    shapes: tuple[Shape | Array | None, ...] = ()
    status: Literal["a", "b"] = "a"
    children: "Mapping[str, list[State]] | None" = None


def round_trip(state):
    tree, arrays = codec.encode(state)
    return codec.decode(State, json.loads(json.dumps(tree, allow_nan=False)), arrays)


plain = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.complex_numbers() | st.text(),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, database=None)
@given(plain)
def test_plain_values_are_exact(value):
    assert repr(round_trip(State(value)).anything) == repr(value)


@pytest.mark.parametrize(
    "value", [np.float32(0.1), np.float64("nan"), np.uint64(2**64 - 1), np.True_, 7**200]
)
def test_scalars_keep_their_type(value):
    back = round_trip(State(value)).anything
    assert (type(back), repr(back)) == (type(value), repr(value))


def test_unions_subclasses_and_recursion():
    modes = np.array([1j, np.nan])
    state = State(shapes=(Disc(1.0), None, modes), children={"x": [State(status="b")]})
    back = round_trip(state)
    assert back.shapes[:2] == (Disc(1.0), None)
    assert back.shapes[2].tobytes() == modes.tobytes()
    assert back.children == {"x": [State(status="b")]}


def test_an_unannounced_class_is_refused_both_ways():
    with pytest.raises(TypeError, match="Stranger"):
        codec.encode(State(Stranger()))
    with pytest.raises(ValueError, match="does not belong"):
        codec.decode(State, *codec.encode(Stranger()))


def test_a_field_that_is_newer_than_the_file_takes_its_default():
    tree, arrays = codec.encode(State(3, status="b"))
    del tree["dataclass"][1]["status"]
    assert codec.decode(State, tree, arrays) == State(3)
    tree["dataclass"][1]["colour"] = "red"
    with pytest.raises(ValueError, match="'colour', perhaps from a later release"):
        codec.decode(State, tree, arrays)
