"""Counting what a generator has given out."""

from hypothesis import given
from hypothesis import strategies as st

from stationary._base import seeds


@given(st.integers(0, 2**40), st.integers(0, 2**64 - 1))
def test_the_distance_between_two_states_is_found(words, seed):
    bits = seeds.generator(seed).bit_generator
    before = bits.state
    assert seeds.words_drawn(before, bits.advance(words).state) == words


def test_another_stream_gives_no_count():
    assert seeds.words_drawn(*(seeds.generator(k).bit_generator.state for k in (0, 1))) == 0
