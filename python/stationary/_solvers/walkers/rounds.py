"""The steady state of independent particles: a weighted ensemble, with Newton steps between rounds.

Resampling keeps every average unbiased, so the fixed point is the simulator's own steady state for
any cells. After each round, the masses of the cells are set to the steady state of the flux between
them. In the literature this is nonequilibrium umbrella sampling (Warmflash, Bhimalapuram and
Dinner, 2007).
"""

import contextlib
from dataclasses import replace

import numpy as np

from ..._base.types import Array
from ..._coarse.runner import BudgetSpent
from ..._represent.walker_distribution import WalkerDistribution, wasserstein_error
from ..._walkers.chart import MOST_COORDINATES, Axes
from ..._walkers.directions import Directions
from ..._walkers.population import Population
from ..._walkers.round import LAG, SEGMENT, Round, run_segment
from ..driver import Solver
from ..newton.iteration import Action, Move, Stop, decide
from ..newton.verdicts import BUDGET_SPENT
from ..result import Iteration, Result
from . import verdicts
from .diagnostics import SHORTEST_FINAL, Review, review
from .pilot import first_sample, relax
from .redrawing import Traits, allocation, begin_round, redraw, refitted, traits_of
from .safeguards import SAFEGUARDS, Explore, Extend, Redraw
from .setup import Setup
from .state import Search
from .survey import DEPTH, Survey, plan_survey, scout, separating

_RESOLUTION = 1e-6
_FIT = 3.0
"""Cells are kept once their error is within this factor of the aim."""


class Rounds(Solver[Search]):
    state_type = Search
    save_share = 0.1

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def init(self) -> Search:
        setup, domain = self.setup, self.setup.space.domain
        first = sample = np.clip(np.zeros((1, domain.dim)), domain.lower, domain.upper)
        with contextlib.suppress(BudgetSpent):
            first = sample = first_sample(setup)
            sample, rung = relax(setup, sample)
            both = setup.space.features(np.vstack([first, sample]))
            resolution = _RESOLUTION * np.ptp(both, axis=0) + 1e-12 * np.abs(both).max(axis=0)
            picks = setup.rng().permutation(setup.size(1)) % len(sample)
            walkers = Population.of(sample[picks], setup.replicas)
            state, before = self._burst(Search(walkers, rung, rung, resolution + 1e-300))
            none = np.empty((0, len(resolution)))
            axes = Axes(Directions(both[-1], state.resolution, none, none), np.empty(0))
            axes = refitted(setup, axes, (before, state.walkers.points), walkers.weights, 1)
            state = replace(state, first_rung=state.rung)
            return self._redrawn(state, before, axes, Traits.unknown(len(walkers)), SEGMENT)
        return Search(Population.of(sample, 1), 0, 0, np.zeros(0))

    def step(self, state: Search) -> Search:
        if state.round is None:
            raise BudgetSpent
        if state.survey is not None:
            survey = scout(self.setup, state.survey) if state.survey.plan else state.survey
            return replace(state, survey=survey) if survey.plan else self._surveyed(state, survey)
        round, walkers, past = run_segment(
            state.round, state.walkers, self.setup.space,
            lambda points: self.setup.advance(points, state.rung), self.setup.rng(),
        )  # fmt: skip
        state = replace(state, round=round, walkers=walkers)
        if not round.finished:
            return state
        seen = review(self.setup, state, past)
        return self._act(self._recorded(state, seen), seen, decide(SAFEGUARDS, seen.diagnostics))

    def terminate(self, state: Search) -> bool:
        return state.verdict is not None

    def describe(self, state: Search) -> str | None:
        if state.survey is not None:
            return "looking for wells"
        return f"error {state.history[-1].noise:.2g}" if state.history else None

    def result(self, state: Search) -> Result:
        setup, walkers, verdict = self.setup, state.walkers, state.verdict or BUDGET_SPENT
        answer = state.answer or WalkerDistribution(
            setup.space.domain, walkers.points, walkers.weights / walkers.weights.sum(),
            np.zeros(len(walkers), np.int32), np.empty((0, 1)),
        )  # fmt: skip
        settings = {
            "method": "newton",
            "representation": "walkers",
            "cells": len(state.round.cells) if state.round else None,
            "coordinates": "; ".join(answer.coordinate_names) or None,
            "explored": max(state.depths, default=None),
            "horizon": setup.horizon(state.rung),
            "n_particles": len(walkers),
        }
        error = wasserstein_error(answer) if state.answer else np.inf
        return setup.task.result(
            verdict.status, verdict.message, answer, error, list(state.history), settings
        )

    def _act(self, state: Search, seen: Review, action: Action | None) -> Search:
        assert state.round is not None
        round, estimator = state.round, seen.estimator
        match action:
            case Stop(verdict):
                return replace(state, verdict=verdict, round=replace(round, kept=None))
            case Extend(factor):
                length = SEGMENT * int(np.ceil(factor * round.length / SEGMENT))
                shares = allocation(estimator.masses * estimator.importance, round.cells)
                return replace(state, round=replace(round, length=length, shares=shares))
        walkers = estimator.reweighted(state.walkers, seen.at.strata)
        state = replace(state, walkers=walkers, moments=seen.moments)
        if not isinstance(action, Redraw) or seen.diagnostics.wells != round.cells.wells:
            state = replace(state, spreading=())
        fit = round.length >= SHORTEST_FINAL and seen.diagnostics.shortfall < _FIT
        if isinstance(action, Move) and fit:
            following = self._begin(state, estimator.importance[seen.at.strata], 2 * round.length)
            shares = allocation(estimator.masses * estimator.importance, round.cells)
            return replace(state, round=replace(following, shares=shares))
        pairs = seen.past.earlier, walkers.points
        weights = estimator.evened(walkers.weights, seen.at.strata)
        axes = refitted(self.setup, round.cells.chart.axes, pairs, weights, LAG)
        before, length = seen.past.last, round.length
        match action:
            case Move():
                length *= 2
            case Redraw("spreading"):
                state = replace(state, spreading=(*state.spreading, seen.moments))
            case Redraw("searching"):
                state, length = (
                    replace(state, searches=state.searches + 1),
                    max(length, 2 * SEGMENT),
                )
            case Redraw("repair" | "memory" as reason):
                state = replace(state, repairs=state.repairs + 1)
                if reason == "memory" and seen.memory:
                    axes = round.cells.chart.axes.with_pinned(seen.memory.direction)
                    axes = axes.first(max(axes.pinned, MOST_COORDINATES))
        if isinstance(action, Redraw) and action.rungs:
            state, before = self._burst(replace(state, rung=state.rung + action.rungs))
        if isinstance(action, Explore):
            survey = plan_survey(
                self.setup, walkers, action.well, round.cells.chart.axes, state.rung
            )
            state = replace(state, survey=survey)
            following = self._begin(state, estimator.importance[seen.at.strata], length)
            return replace(state, round=following)
        return self._redrawn(state, before, axes, traits_of(seen), length)

    def _burst(self, state: Search) -> tuple[Search, Array]:
        """One plain burst, and the points before it. A horizon that is less than the simulator's
        own step moves nothing, and is lengthened."""
        before = state.walkers.points
        for rung in range(state.rung, state.rung + 1 + 4 * (not self.setup.task.horizon_given)):
            after = self.setup.advance(before.copy(), rung)
            if (after != before).any():
                # Shortening stops here, for good.
                first = state.first_rung if rung == state.rung else rung - 1
                state = replace(state, rung=rung, first_rung=first)
                break
        return replace(state, walkers=replace(state.walkers, points=after)), before

    def _begin(self, state: Search, importance: Array, length: int) -> Round:
        assert state.round is not None
        return begin_round(
            self.setup, state.round.cells, state.walkers, importance, length, _spread(state)
        )

    def _redrawn(
        self, state: Search, before: Array, axes: Axes, traits: Traits, length: int
    ) -> Search:
        cells, walkers, heirs = redraw(self.setup, state.walkers, before, axes, traits)
        done = {int(heir) for heir, was in zip(heirs, state.surveyed, strict=False) if was}
        round = begin_round(self.setup, cells, walkers, traits.importance, length, _spread(state))
        surveyed = tuple(well in done for well in range(cells.wells))
        return replace(state, walkers=walkers, round=round, surveyed=surveyed)

    def _surveyed(self, state: Search, survey: Survey) -> Search:
        """The strays and their trails join every replica, and get cells."""
        assert state.round is not None
        cells = state.round.cells
        surveyed = tuple(was or well == survey.well for well, was in enumerate(state.surveyed))
        depth = max(float(np.median(survey.reached)), DEPTH) if survey.reached else 1.0
        state = replace(state, survey=None, surveyed=surveyed, depths=(*state.depths, depth))
        if survey.found is None:
            return state
        setup, walkers, found = self.setup, state.walkers, survey.found
        old = cells.chart.axes
        given = len(cells.chart) - len(old.directions)
        added = survey.directions.chosen([column - given for column in separating(survey)])
        if len(added) > MOST_COORDINATES:
            return replace(state, verdict=verdicts.too_many_wells(added.name(0, setup.space.names)))
        kept = old.first(survey.charted - given)
        axes = Axes(
            kept.directions.joined(added), np.r_[np.ones(len(kept.directions) + len(added))],
            kept.pinned + len(added) * setup.has_coordinates,
        )  # fmt: skip
        share = walkers.weights[walkers.labels == survey.well].sum() / walkers.replicas
        copies = np.tile(np.arange(len(found)), walkers.replicas)
        weights = found.weights[copies] * (0.1 * share / found.weights.sum())
        labels = np.full(len(copies), survey.well, np.int32)
        walkers = walkers.joined(
            Population(found.points[copies], weights, labels, walkers.replicas)
        )
        state, before = self._burst(replace(state, walkers=walkers.weighted(walkers.weights)))
        traits = Traits.unknown(len(walkers))
        at = cells.locate(setup.space, walkers.points, walkers.labels)
        traits = replace(traits, basins=cells.basins[at.cells], cores=cells.cores[at.cells])
        return self._redrawn(state, before, axes, traits, SEGMENT)

    def _recorded(self, state: Search, seen: Review) -> Search:
        last = (state.moments or seen.moments).values
        step = float(np.sqrt(np.mean((seen.moments.values - last) ** 2)))
        entry = Iteration(self.setup.task.runner.ledger.bursts, step, step, seen.error)
        return replace(state, answer=seen.estimator.answer, history=(*state.history, entry))


def _spread(state: Search) -> float:
    return float(np.sqrt(np.mean(state.moments.values[1] ** 2))) if state.moments else 0.0
