"""What walkers leave behind starts another run."""

import numpy as np
import pytest

import specimens
import stationary as sn
from weighted import tilted_normal

PLANE = sn.SDE(["-x", "-y"], np.sqrt(2), variables=("x", "y"), dt=0.05)

pytestmark = pytest.mark.filterwarnings("ignore::stationary.ConvergenceWarning")


@pytest.mark.parametrize(
    "options",
    [{"representation": sn.Walkers()}]
    + [{"method": name} for name in ("newton", "adam", "euler-ot", "simulate")],
)
def test_every_method_starts_from_the_weights_and_not_just_the_points(options):
    start = specimens.result(tilted_normal(4096, 2))  # without weights, x has a spread of 5.8
    small = {"n_particles": 1024, "horizon": 0.1, "max_bursts": 4, "seed": 0}
    result = sn.solve(PLANE, initial=start, **small, **options)
    assert result.distribution.std() == pytest.approx(1, abs=0.3)


def test_a_function_as_coordinates_goes_through_a_checkpoint_and_a_saved_file(tmp_path):
    def solve(**options):
        walkers = sn.Walkers(coordinates=lambda p: p.sum(axis=1))
        return sn.solve(
            PLANE, initial=[0, 0], representation=walkers, n_particles=512, seed=0, **options
        )

    solve(max_bursts=30, checkpoint=tmp_path / "run.ckpt")
    sn.save(solve(max_bursts=60, checkpoint=tmp_path / "run.ckpt"), tmp_path / "saved.npz")
    assert sn.load(tmp_path / "saved.npz").expect("x * y") == solve(max_bursts=60).expect("x * y")
