"""Kills checkpointed runs at random moments, and compares their results with an undisturbed run."""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

CASES = {
    "newton": "solve desai_zwanzig",
    "newton-2d": "solve half_moon -n 30000",
    "newton-shared": "solve traders",
    "adam": "solve bimodal --method adam -n 3000",
    "euler-ot": "solve bimodal --method euler-ot -n 10000",
    "simulate": "solve bimodal --method simulate -n 30000",
    "timestepper": "solve chemotaxis_pde -p cells=2000",
    "continuation": "continue desai_zwanzig sigma 1.1 0.8 -n 5000",
    "continuation-pde": "continue traders_pde g 38 50",
}
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)
STATIONARY = [sys.executable, "-m", "stationary"]


def contents(path: Path) -> object:
    """Everything in a saved file, bit for bit, but for the time taken."""
    with np.load(path) as file:
        header = json.loads(file["header"].item(), object_hook=lambda d: {**d, "seconds": None})
        return header, {name: file[name].tobytes() for name in file if name != "header"}


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start


def killed(command: list[str], delay: float, number: signal.Signals) -> bool:
    """Whether the signal came before the command had ended."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            process.wait(delay)
        except subprocess.TimeoutExpired:
            process.send_signal(number)
        errors = process.communicate()[1].decode()
    if process.returncode not in (0, 1, 128 + number, -number):
        raise RuntimeError(errors)
    return process.returncode not in (0, 1)


def study(line: str, kills: int, folder: Path, rng: np.random.Generator) -> tuple[int, int, int]:
    """The counts of finished runs, of identical ones, and of kills that left a checkpoint."""
    expected, found, checkpoint = (folder / name for name in ("a.npz", "b.npz", "run.ckpt"))
    command = [*STATIONARY, *line.split(), "--seed", "0", "--quiet", "--out"]
    startup = seconds([*STATIONARY, "--version"])
    work = max(seconds([*command, str(expected)]) - startup, 0.1)
    command += [str(found), "--checkpoint", str(checkpoint)]
    runs = identical = resumed = 0
    while kills:
        checkpoint.unlink(missing_ok=True)
        while kills and killed(command, startup + rng.uniform(0, 0.7 * work), SIGNALS[kills % 3]):
            kills -= 1
            resumed += checkpoint.exists()
        seconds(command)
        runs += 1
        identical += contents(found) == contents(expected)
    return runs, identical, resumed


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.studies.kills", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--kills", type=int, default=20, help="per case (default: 20)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(CASES):
        parser.error(f"unknown case {unknown.pop()}")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
    print("| Case | Kills | With a checkpoint | Runs finished | Identical |\n|---|---|---|---|---|")
    passed, rng = True, np.random.default_rng(0)
    for name in arguments.names or CASES:
        with tempfile.TemporaryDirectory() as folder:
            runs, identical, resumed = study(CASES[name], arguments.kills, Path(folder), rng)
        print(f"| {name} | {arguments.kills} | {resumed} | {runs} | {identical} |", flush=True)
        passed &= identical == runs
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
