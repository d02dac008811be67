"""The driver, on a solver that only counts."""

import contextlib
import time
from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from stationary._coarse.runner import Ledger, Runner
from stationary._solvers.driver import Run, Solver, drive
from stationary._storage import codec
from stationary._storage.checkpoint import Checkpoint


@dataclass(frozen=True)
class Count:
    steps: int = 0


class Counting(Solver[Count]):
    """Four steps of two bursts each."""

    def __init__(self, runner, pilots, crash_in):
        self.runner, self.pilots, self.crash_in = runner, pilots, crash_in

    def init(self):
        for _ in range(min(self.pilots, self.runner.max_bursts or self.pilots)):
            self.runner.record(1.0)
        return Count()

    def step(self, state):
        for _ in range(2):
            self.runner.reserve()
            self.runner.record(1.0)
            if state.steps == self.crash_in:
                raise KeyboardInterrupt
        return Count(state.steps + 1)

    def terminate(self, state):
        return state.steps == 4

    def describe(self, state):
        return "late" if state.steps > 2 else "early"


class Sparing(Counting):
    save_share = 1e-6


class Memory(Checkpoint):
    def __init__(self):
        self.saved = []

    def restore(self, kind):
        return self.saved[-1] if self.saved else None

    def save(self, state):
        time.sleep(1e-3)
        self.saved.append(state)

    def contents(self):
        return [(each.state.steps, each.ledger.bursts) for each in self.saved]


def run(memory, *, budget=None, pilots=1, crash_in=None, kind=Counting):
    said, runner = [], Runner(0, budget, lambda: None)
    progress = SimpleNamespace(say=said.append)
    task = SimpleNamespace(runner=runner, checkpoint=memory, progress=progress)
    return drive(task, kind(runner, pilots, crash_in)).steps, runner.ledger.bursts, said


def test_every_state_is_saved_with_its_cost_and_only_news_is_said():
    assert run(memory := Memory()) == (4, 9, ["early", "late"])
    assert memory.contents() == [(0, 1), (1, 3), (2, 5), (3, 7), (4, 9)]


def test_a_lost_step_counts_in_the_result_but_not_on_resuming():
    assert run(memory := Memory(), budget=4)[:2] == (1, 4)
    assert memory.contents()[-1] == (1, 3)
    assert run(memory)[:2] == (4, 9)


def test_a_start_that_the_budget_cut_short_is_not_kept():
    assert run(memory := Memory(), budget=2, pilots=3)[:2] == (0, 2)
    assert not memory.saved


def test_a_failure_of_the_first_burst_leaves_no_file_to_be_refused():
    with pytest.raises(KeyboardInterrupt):
        run(memory := Memory(), pilots=0, crash_in=0)
    assert not memory.saved


@pytest.mark.parametrize("junk", [None, "search", 3, []])
def test_a_run_that_has_lost_its_state_is_refused(junk):
    tree, arrays = codec.encode(Run(Ledger(), Ledger()))
    tree["record"][1]["state"] = junk
    with pytest.raises(ValueError, match="its run is damaged"):
        codec.decode(tree, arrays)


@pytest.mark.parametrize(("crash_in", "last"), [(None, (4, 9)), (3, (3, 7))])
def test_throttled_saves_still_end_with_the_last_state(crash_in, last):
    with contextlib.suppress(KeyboardInterrupt):
        run(memory := Memory(), crash_in=crash_in, kind=Sparing)
    assert memory.contents() == [(0, 1), last]
