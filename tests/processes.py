"""Runs Python in other processes, alone or under `mpiexec`."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}")
needs_mpi = pytest.mark.skipif(
    not (MPIEXEC and importlib.util.find_spec("mpi4py")), reason="needs mpi4py and mpiexec"
)


def python(*words, ranks=None, **options):
    launcher = [] if ranks is None else [MPIEXEC, "-n", str(ranks)]
    return subprocess.run(
        [*launcher, sys.executable, *map(str, words)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        env={**os.environ, "OMP_NUM_THREADS": "1", "MPIEXEC_TIMEOUT": "240"},
        timeout=300,
        **options,
    )
