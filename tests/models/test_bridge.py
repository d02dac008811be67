import numpy as np
import pytest
from scipy import special, stats

import stationary as sn
from stationary._models.base import Burst
from stationary._models.bridge import MAX_CHANNELS, BridgeGenerator

N, STEPS = 4000, 12


def lattice(n, seed):
    def endpoints(channel):
        shift = np.random.default_rng([seed, channel]).random()
        slope = np.sqrt([5 / 4, 2, 3, 7][channel % 4]) + 0.5
        return special.ndtri((np.arange(n) * slope + shift) % 1)

    return endpoints


def generator(expected, dim=1):
    return BridgeGenerator(np.random.PCG64(0), (N, dim), lattice(N, 0), expected)


def into_buffer(rng):
    buffer = np.empty(N)
    rng.standard_normal(out=buffer)
    return buffer


def each_step(draw):
    return lambda rng: np.array([draw(rng) for _ in range(STEPS)]).reshape(STEPS, -1, N)


def helper(rng):
    return rng.normal(size=N)


SCALE = np.linspace(1, 2, N)
STYLES = {
    "plain": each_step(lambda rng: rng.standard_normal(N)),
    "float32": each_step(lambda rng: rng.standard_normal(N, dtype=np.float32)),
    "out": each_step(into_buffer),
    "arrays": each_step(lambda rng: (rng.normal(SCALE, SCALE) - SCALE) / SCALE),
    "scipy": each_step(lambda rng: stats.norm.rvs(size=N, random_state=rng)),
    "columns": each_step(lambda rng: rng.normal(0, 2, (N, 2)).T / 2),
    "rows": each_step(lambda rng: rng.standard_normal((2, N))),
    "two sites": each_step(lambda rng: [helper(rng), helper(rng)]),
    "mixed": each_step(lambda rng: (rng.random(N), rng.normal(size=7), rng.normal(size=N))[2]),
    "at once": lambda rng: rng.standard_normal((STEPS, N))[:, None],
    "transposed": lambda rng: rng.standard_normal((N, STEPS)).T[:, None],
    "in halves": lambda rng: np.vstack([rng.normal(size=(6, N)) for _ in range(2)])[:, None],
    "three axes": lambda rng: rng.standard_normal((STEPS, N, 2)).transpose(0, 2, 1),
}


@pytest.mark.parametrize("style", STYLES)
def test_each_channel_is_counted_and_then_reaches_its_end_point(style):
    counting = generator(())
    channels = STYLES[style](counting).shape[1]
    assert counting.counts == [STEPS] * channels
    sums = STYLES[style](generator(tuple(counting.counts))).sum(axis=0) / np.sqrt(STEPS)
    np.testing.assert_allclose(sums, [lattice(N, 0)(c) for c in range(channels)], atol=1e-5)


@pytest.mark.parametrize("style", ["plain", "columns", "at once", "in halves"])
@pytest.mark.parametrize("expected", [1, 5, STEPS, 40])
def test_steps_are_independent_normals_even_if_the_count_is_wrong(style, expected):
    draws = STYLES[style](generator((expected, expected))).reshape(-1, N)
    np.testing.assert_allclose(np.cov(draws), np.eye(len(draws)), atol=5.5 / np.sqrt(N))
    assert stats.kstest(draws.ravel(), "norm").pvalue > 1e-3
    assert draws.sum(axis=0).var() == pytest.approx(len(draws), rel=0.1)


def test_other_draws_are_those_of_a_plain_generator():
    ours, plain = generator((3,)), np.random.Generator(np.random.PCG64(0))
    assert isinstance(ours, np.random.Generator)
    assert ours.normal() == plain.normal()
    np.testing.assert_array_equal(ours.normal([1, 2], 3), plain.normal([1, 2], 3))
    np.testing.assert_array_equal(ours.spawn(1)[0].normal(size=N), plain.spawn(1)[0].normal(size=N))
    with pytest.raises(ValueError, match="scale"):
        ours.normal(0, -1, N)
    assert ours.counts == []


def test_an_ambiguous_shape_is_left_alone_and_channels_are_limited():
    rng = BridgeGenerator(np.random.PCG64(0), (50, 1))
    rng.standard_normal((50, 50))
    assert rng.counts == []
    rng.standard_normal((100, 100, 50))
    assert len(rng.counts) == MAX_CHANNELS


def test_a_black_box_gets_far_less_variance_only_if_independent():
    def chemotaxis(x, horizon, rng):
        for _ in range(20):
            t = np.tanh(x)
            x += (1 + t**2 / 2) * (1 - t**2) * horizon / 20
            x += rng.normal(0, np.sqrt(0.2 * horizon / 20), len(x))
        return x

    def variance(independent):
        model = sn.Simulator(chemotaxis, independent=independent)
        start = np.linspace(1, 10, N)[:, None]
        draws = model._burst(Burst(start.copy(), 1.0, 0)).draws
        bursts = (
            Burst(start.copy(), 1.0, k, endpoints=lattice(N, k), draws=draws) for k in range(20)
        )
        return np.var([model._burst(burst).particles.mean() for burst in bursts])

    assert variance(False) > 30 * variance(True)


def test_a_seed_gives_the_same_bits_however_often_the_step_has_run():
    def normals(rng, n):
        while True:
            yield rng.standard_normal(n)

    def step(x, horizon, rng):
        kicks = normals(rng, len(x))
        for _ in range(STEPS):
            x += next(kicks)
        return x

    model = sn.Simulator(step, independent=True)
    bursts = (
        Burst(np.zeros((N, 1)), 1, 0, endpoints=lattice(N, 0), draws=(STEPS,)) for _ in range(12)
    )
    for outcome in map(model._burst, bursts):
        assert outcome.draws == (STEPS,)
        np.testing.assert_allclose(
            outcome.particles[:, 0], STEPS**0.5 * lattice(N, 0)(0), atol=1e-12
        )
