"""Events and stability, read off made-up curves whose rates are hardly clear of their errors."""

from types import SimpleNamespace

import numpy as np
import pytest

from stationary._analysis.curve.accounts import doubts, stabilities
from stationary._analysis.curve.events import Found, suspects
from stationary._analysis.curve.point import Point, Span
from stationary._analysis.curve.refinement import refine
from stationary._analysis.curve.survey import Survey
from stationary._analysis.spectrum import Rates


class Curve:
    """A corrector for the parameter `value(s)` and the rate `rate(s)`, at the length s."""

    span = Span("p", -1, 1)

    def __init__(self, value, rate, noise, bias, seed):
        self.__dict__.update(value=value, rate=rate, noise=noise, bias=bias)
        self.rng = np.random.default_rng(seed)

    def at(self, s):
        shake = self.rng.standard_normal(2)
        rate = np.array([self.rate(s) + self.noise * shake[0]], complex)
        return Point(
            value=self.value(s) + 1e-3 * shake[1], value_noise=1e-3, value_bias=0,
            tangent=np.array([s]), slope=self.value.deriv()(s), noise=0.01, miss=0, turn=1,
            firmness=np.empty(0), modes=np.ones((1, 1)),
            rates=Rates(rate, np.array([self.noise]), np.array([self.bias])),
        )  # fmt: skip

    def between(self, origin, other):
        return other.tangent - origin.tangent

    def offset(self, origin, other):
        return (gap := self.between(origin, other)[0]), abs(gap)

    def correct(self, origin, length, anew):
        return self.at(origin.tangent[0] + length)

    def diagram(self, lengths):
        points = [self.at(s) for s in lengths]
        survey = Survey(self, points, bursts=True)
        found = [event for each in suspects(points) for event in refine(survey, each).events]
        events = sorted(found, key=lambda event: event.position)
        return SimpleNamespace(
            kinds=[event.kind for event in events],
            values=[event.value for event in events],
            stable=stabilities(points, events),
            doubt=doubts(points, events, "p"),
        )


S = np.polynomial.Polynomial([0, 1])
LENGTHS = np.arange(-1.1, 1.2, 0.2)
NARROW = S**3 - 0.48 * S  # folds at s = ±0.4


@pytest.mark.parametrize("seed", range(5))
def test_close_folds_enclose_unstable_points_though_no_rate_clearly_grows(seed):
    found = Curve(NARROW, -NARROW.deriv(), 0.1, 0.25, seed).diagram(LENGTHS)
    assert (found.kinds, found.doubt) == (["fold", "fold"], "")
    assert found.values == pytest.approx([0.128, -0.128], abs=0.003)
    assert (found.stable == (np.abs(LENGTHS) > 0.4)).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_turning_whose_far_side_is_unclear_is_not_surely_a_fold(seed):
    pitchfork = Curve(-(S**2), -(S**2), 0.05, 0.1, seed)
    assert "uncertain" in pitchfork.diagram(LENGTHS[:8]).doubt
    whole = pitchfork.diagram(LENGTHS)
    assert (whole.kinds, whole.doubt, whole.stable.all()) == (["branch-point"], "", True)


def test_each_change_of_stability_needs_an_event_of_its_own():
    curve = Curve(S, 0.02 - (S - 0.1) ** 2, 1e-4, 0, seed=0)
    points = [curve.at(s) for s in LENGTHS]
    events = [Found("hopf", 0, 0, points[6], position) for position in (5.5, 6.5)]
    assert doubts(points, events, "p") == ""
    assert doubts(points, events[:1], "p").count("no event was found") == 1
