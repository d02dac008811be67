"""Run under mpiexec by test_team.py. Rank 0 prints what each rank saw in each scenario."""

import json

import numpy as np
from mpi4py import MPI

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


def outcome(scenario):
    try:
        with team_for(MPI.COMM_WORLD) as team:
            return scenario(team)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


scenarios = [last_rank_fails, last_rank_fails_at_the_end, leader_complains, out_of_step, exchanges]
seen = {scenario.__name__: MPI.COMM_WORLD.gather(outcome(scenario)) for scenario in scenarios}
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(seen))
