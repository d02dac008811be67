"""What `mpiexec` or `srun` has told this process, through its environment."""

import os

_TASK_COUNTS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
"""An `mpiexec` may run inside a step of Slurm, so it comes first. SLURM_NTASKS is no use: a batch
script has it too, and is one process."""
_RANKS = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "SLURM_STEP_ID")
_OF_THE_RANK = (
    *("PMI_", "PMIX_", "HYDI_", "MPI_LOCALNRANKS", "OMPI_", "PRTE_LAUNCHED", "MV2_COMM_WORLD_"),
    *("SLURM_STEP", "SLURM_PROCID", "SLURM_PMI", "SLURM_SRUN_COMM_"),
)
_SETTINGS = ("OMPI_MCA_", "OMPI_ALLOW_", "PMIX_MCA_", "PMIX_INSTALL_PREFIX", "PMIX_PREFIX")
_SET_BY_LAUNCHER = ("OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix", "OMPI_MCA_initial_wdir")


def check_connected(world_size: int) -> None:
    """Refuse to be one of several tasks that each take themselves for the whole world."""
    name = next((name for name in _TASK_COUNTS if os.environ.get(name, "").isdecimal()), None)
    if name and world_size == 1 < int(os.environ[name]):
        raise ValueError(
            f"the launcher started {os.environ[name]} tasks ({name}), but MPI has not connected "
            "them: each is rank 0 of 1, and would do all the work and write the same files. Use "
            "the mpiexec of the MPI library that mpi4py has loaded, or srun with a matching "
            "--mpi=pmix or --mpi=pmi2"
        )


def environment_for_children() -> dict[str, str]:
    """Without what would make a program that is linked with MPI take itself for this rank.

    The user's settings of MPI stay, and so does the rank on the node, by which scripts pick a GPU.
    """
    if not any(name in os.environ for name in _RANKS):
        return dict(os.environ)
    return {name: value for name, value in os.environ.items() if not _belongs_to_rank(name)}


def _belongs_to_rank(name: str) -> bool:
    if name.startswith(_SETTINGS):
        return name.startswith(_SET_BY_LAUNCHER)
    return name.startswith(_OF_THE_RANK) and not name.endswith("_LOCAL_RANK")
