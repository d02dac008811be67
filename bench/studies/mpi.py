"""Solves on one, two and three MPI ranks: the answer, the memory per rank, the bytes per burst."""

import argparse
import json
import os
import pickle
import resource
import subprocess
import sys
from typing import Any

import numpy as np

import stationary as sn

LEVELS = np.linspace(0.01, 0.99, 99)


def counting_world() -> Any:
    """The world's communicator. It and its duplicates add up the bytes that they are handed."""
    from mpi4py import MPI

    def counted(name: str) -> Any:
        def method(self: Any, data: Any, *rest: Any, **options: Any) -> Any:
            payload = rest[0] if data is MPI.IN_PLACE else data
            Counting.sent += payload.nbytes if name.istitle() else len(pickle.dumps(payload))
            return getattr(MPI.Intracomm, name)(self, data, *rest, **options)

        return method

    names = ("Reduce", "Bcast", "Allreduce", "bcast", "allgather")
    Counting: Any = type("Counting", (MPI.Intracomm,), {name: counted(name) for name in names})
    Counting.sent = 0
    return Counting(MPI.COMM_WORLD)


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def work(name: str, n: int) -> None:
    comm = counting_world()
    result = sn.solve(getattr(sn.models, name)(), n_particles=n, seed=0, comm=comm)
    peak, sent = peak_megabytes(), comm.sent
    figures = {
        "quantiles": result.distribution.quantile(LEVELS).tolist(),
        "bursts": result.cost.bursts,
        "megabytes": max(comm.allgather(peak)),
        "bytes": sent / result.cost.bursts,
    }
    if comm.rank == 0:
        print(json.dumps(figures))


def launch(name: str, n: int, ranks: int) -> dict[str, Any]:
    command = ["mpiexec", "-n", str(ranks), sys.executable, "-m", __spec__.name, "--worker"]
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output([*command, name, str(n)], env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.studies.mpi", description=__doc__)
    parser.add_argument("model", nargs="?", default="bimodal", help="built in, with one variable")
    parser.add_argument("sizes", nargs="*", type=float, default=[1e5, 1e6, 1e7], metavar="N")
    parser.add_argument("--worker", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.worker:
        return work(arguments.model, int(arguments.sizes[0]))
    print(
        "| Particles | Ranks | Bursts | Largest change of a quantile | MB per rank | kB per burst |"
    )
    print("|---|---|---|---|---|---|")
    for n in map(int, arguments.sizes):
        runs = [launch(arguments.model, n, ranks) for ranks in (1, 2, 3)]
        for ranks, run in enumerate(runs, 1):
            change = np.abs(np.subtract(run["quantiles"], runs[0]["quantiles"])).max()
            sizes = f"{run['megabytes']:.0f} | {run['bytes'] / 1e3:.1f}"
            print(f"| {n:,} | {ranks} | {run['bursts']} | {change:.1g} | {sizes} |", flush=True)
    return None


if __name__ == "__main__":
    main()
