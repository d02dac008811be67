import json
from pathlib import Path

import pytest

from processes import needs_mpi, python
from stationary._base.team import team_for


@needs_mpi
def test_three_ranks_agree_and_fail_together():
    done = python(Path(__file__).with_name("team_script.py"), ranks=3, check=True)
    seen = json.loads(done.stdout)
    first, *others = seen["exchanges"]
    assert first == [pytest.approx([0.6, 5000]), [0, 1024, 3072], 7]
    assert others == [first, first]
    told = "RankFailed: rank 2 failed with KeyError: 'mine'"
    assert seen["last_rank_fails"] == [told, told, "KeyError: 'mine'"]
    assert seen["last_rank_fails_at_the_end"] == seen["last_rank_fails"]
    assert all(text.startswith("ValueError: invalid") for text in seen["leader_complains"])
    assert all("out of step" in text for text in seen["out_of_step"])
    assert seen["signal_in_an_exchange"] == seen["signal_to_one_rank"] == ["Signalled: 15"] * 3
    assert seen["memory_share"] == pytest.approx([1 / 3] * 3)


def test_comm_must_be_a_communicator():
    with pytest.raises(TypeError, match="comm must be an mpi4py communicator"), team_for(4):
        pass
