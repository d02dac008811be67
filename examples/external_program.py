"""A compiled program as the simulator. Needs a C compiler."""

import subprocess
import tempfile
from pathlib import Path

from scipy import stats

import stationary as sn

with tempfile.TemporaryDirectory() as folder:
    executable = Path(folder) / "square_root"
    source = Path(__file__).with_name("square_root.c")
    subprocess.run(["cc", "-O2", source, "-o", executable, "-lm"], check=True)

    model = sn.Program(
        [executable, "{input}", "{output}", "{horizon}", "{seed}", "{level}"],
        params={"level": 3.0},
        bounds=(0, None),
        independent=True,
        processes=2,
        timeout=60,
    )
    result = sn.solve(model, initial=stats.uniform(0, 10), horizon=1.0, seed=0)

print(result)
exact = stats.gamma(3.0)
print(f"exact mean {exact.mean():.4f}, std {exact.std():.4f}")
assert result.converged
assert abs(result.distribution.mean() - exact.mean()) < 0.05
assert abs(result.distribution.std() - exact.std()) < 0.05
