import contextlib
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stationary._storage import codec, records
from stationary._storage.records import stored_as


@stored_as("test-disc")
@dataclass(frozen=True)
class Disc:
    radius: float
    area: float = field(init=False, default=0.0)

    def __post_init__(self):
        object.__setattr__(self, "radius", self.radius / 3)


@stored_as("test-box")
@dataclass
class Box:
    anything: Any = None
    status: str = "a"


def round_trip(value):
    tree, arrays = codec.encode(value)
    return codec.decode(json.loads(json.dumps(tree, allow_nan=False)), arrays)


plain = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.complex_numbers() | st.text(),
    lambda inner: (
        st.builds(Box, inner)
        | st.lists(inner)
        | st.tuples(inner, inner)
        | st.dictionaries(st.text(), inner)
    ),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, database=None)
@given(plain)
def test_plain_values_are_exact(value):
    assert repr(round_trip(value)) == repr(value)


@pytest.mark.parametrize(
    "value", [np.float32(0.1), np.float64("nan"), np.uint64(2**64 - 1), np.True_, 7**200]
)
def test_scalars_keep_their_type(value):
    back = round_trip(value)
    assert (type(back), repr(back)) == (type(value), repr(value))


def test_records_and_arrays_are_exact():
    modes = np.array([1j, np.nan])
    disc, back, swapped = round_trip((Disc(1.0), modes, modes.astype(">c16")))
    assert disc == Disc(1.0)
    assert back.tobytes() == swapped.tobytes() == modes.tobytes()


def test_a_class_that_is_not_declared_is_refused_both_ways():
    class Crate(Box):
        pass

    with pytest.raises(TypeError, match="Crate"):
        codec.encode(Box(Crate()))
    with pytest.raises(ValueError, match=r"'os\.system', perhaps from a later release"):
        codec.decode({"record": ["os.system", {}]}, {})


def test_renaming_a_class_or_a_field_changes_no_file(monkeypatch):
    tree, arrays = codec.encode(Box(3))
    monkeypatch.delitem(records.BY_NAME, "test-box")

    @stored_as("test-box", content="anything")
    @dataclass
    class Crate:
        status: str
        content: Any

    assert codec.decode(tree, arrays) == Crate("a", 3)
    assert codec.encode(Crate("a", 3))[0] == tree


def test_a_mistaken_declaration_is_refused():
    with pytest.raises(TypeError, match="taken"):
        stored_as("test-box")(Disc)
    for renamed in ({"diameter": "width"}, {"radius": "area"}):
        with pytest.raises(TypeError, match="does not fit"):
            stored_as("test-other", **renamed)(Disc)


def test_a_field_that_is_newer_than_the_file_takes_its_default():
    assert codec.decode({"record": ["test-box", {"anything": 3}]}, {}) == Box(3)
    with pytest.raises(ValueError, match="'colour', perhaps from a later release"):
        codec.decode({"record": ["test-box", {"colour": "red"}]}, {})


@pytest.mark.parametrize("junk", [None, "N/A"])
def test_a_field_without_its_number_is_named(junk):
    with pytest.raises(ValueError, match="test-disc is damaged: radius is"):
        codec.decode({"record": ["test-disc", {"radius": junk}]}, {})


tags = st.sampled_from(["array", "scalar", "int", "float", "complex", "tuple", "dict", "record"])
junk = st.recursive(
    st.none() | st.integers() | st.sampled_from(["test-disc", "radius", "<f8", "O", "00"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(tags, inner, max_size=1),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, database=None)
@given(junk)
def test_a_damaged_tree_raises_nothing_but_a_value_error(tree):
    with contextlib.suppress(ValueError):
        codec.decode(tree, {})
