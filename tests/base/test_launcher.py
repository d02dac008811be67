import os

import pytest

from stationary._base import launcher


@pytest.mark.parametrize(
    ("environment", "size", "refused"),
    [
        ({}, 1, False),
        ({"SLURM_NTASKS": "4"}, 1, False),  # a batch script
        ({"SLURM_STEP_NUM_TASKS": "4"}, 1, True),
        ({"SLURM_STEP_NUM_TASKS": "4"}, 4, False),
        ({"SLURM_STEP_NUM_TASKS": "4", "PMI_SIZE": "1"}, 1, False),
        ({"OMPI_COMM_WORLD_SIZE": "2"}, 1, True),
        ({"PMI_SIZE": "2"}, 1, True),
    ],
)
def test_tasks_must_be_connected(monkeypatch, environment, size, refused):
    monkeypatch.setattr(os, "environ", environment)
    if refused:
        with pytest.raises(ValueError, match="each is rank 0 of 1"):
            launcher.check_connected(size)
    else:
        launcher.check_connected(size)


def test_children_keep_the_users_settings_but_not_the_rank(monkeypatch):
    kept = ["PATH", "OMP_NUM_THREADS", "OMPI_MCA_btl", "SLURM_JOB_ID", "OMPI_COMM_WORLD_LOCAL_RANK"]
    lost = ["PMI_FD", "PMIX_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_MCA_ess", "SLURM_STEP_ID"]
    monkeypatch.setattr(os, "environ", dict.fromkeys(kept + lost, "1"))
    assert list(launcher.environment_for_children()) == kept
