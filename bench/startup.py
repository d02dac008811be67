"""The time to start, beyond that of importing NumPy."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from ._harness import Figure

_ROUNDS = 11
_COMMANDS = {
    "`import stationary`": ("-c", "import stationary"),
    "`stationary --help`": ("-m", "stationary", "--help"),
}


def rows():
    with tempfile.TemporaryDirectory() as cache:
        # Byte code is kept, as after `pip install`, whatever this environment says.
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}

        def seconds(*arguments):
            start = time.perf_counter()
            subprocess.check_output([sys.executable, *arguments], env=environment)
            return time.perf_counter() - start

        for name, arguments in _COMMANDS.items():
            seconds(*arguments)
            pairs = [(seconds(*arguments), seconds("-c", "import numpy")) for _ in range(_ROUNDS)]
            extra = statistics.median(ours - numpy for ours, numpy in pairs)
            detail = f"NumPy alone {statistics.median(numpy for _, numpy in pairs):.2f} s"
            yield Figure(f"{name}, beyond NumPy", extra, "s", at_most=0.15, detail=detail)
