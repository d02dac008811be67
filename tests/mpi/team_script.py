"""Run under mpiexec by test_team.py. Rank 0 prints what each rank saw in each scenario."""

import json
import signal

import numpy as np
from mpi4py import MPI

from stationary._base import memory, signals
from stationary._base.team import team_for


def exchanges(team):
    share = team.share(5000)
    total = team.sum(np.array([0.1 * (team.rank + 1), len(share)]))
    return [list(total), team.gather(share.start), team.lead(lambda: team.rank + 7)]


def last_rank_fails(team):
    if team.rank == team.size - 1:
        raise KeyError("mine")
    team.sum(np.ones(3))


def last_rank_fails_at_the_end(team):
    team.sum(np.ones(3))
    if team.rank == team.size - 1:
        raise KeyError("mine")


def leader_complains(team):
    team.lead(lambda: int("one"))


def out_of_step(team):
    return list(team.sum(np.ones(1 + team.rank)))


def memory_share(team):
    return memory.available(team) / memory.available()


def signal_in_an_exchange(team):
    class Signal:
        def __reduce__(self):  # runs in the middle of the exchange
            signal.raise_signal(signal.SIGTERM)
            return int, ()

    team.gather(Signal())
    team.sum(np.ones(3))


def signal_to_one_rank(team):
    if team.rank == 1:
        signal.raise_signal(signal.SIGTERM)
    team.sum(np.ones(3))


def outcome(scenario):
    try:
        with signals.raised(), team_for(MPI.COMM_WORLD) as team:
            return scenario(team)
    except (Exception, KeyboardInterrupt) as error:
        return f"{type(error).__name__}: {error}"


scenarios = [last_rank_fails, last_rank_fails_at_the_end, leader_complains, out_of_step, exchanges]
scenarios += [memory_share, signal_in_an_exchange, signal_to_one_rank]
seen = {scenario.__name__: MPI.COMM_WORLD.gather(outcome(scenario)) for scenario in scenarios}
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(seen))
