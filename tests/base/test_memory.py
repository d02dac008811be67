import pytest

from stationary._base import memory
from stationary._base.team import Team


def test_limits_of_both_kinds_of_control_group_and_their_parents_count(tmp_path):
    files = {
        "membership": "0::/job/step\n4:memory:/old\n3:cpu:/other\n",
        "job/step/memory.max": "max\n",
        "job/memory.max": "2000\n",
        "memory/old/memory.limit_in_bytes": "3000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    limits = dict(memory._group_limits(tmp_path, tmp_path / "membership"))
    assert list(limits.values()) == [2000, 3000]
    assert list(memory._group_limits(tmp_path, tmp_path / "absent")) == []


class Cluster(Team):
    """Four ranks, each on a node of 12 GB and with a limit of its own."""

    size = 4

    def __init__(self, nodes, own):
        self.pools = [{node: 12e9, rank: own} for rank, node in enumerate(nodes)]

    def gather(self, value):
        return self.pools


@pytest.mark.parametrize(
    ("nodes", "own", "each"),
    [("abcd", 1e11, 12e9), ("aaaa", 1e11, 3e9), ("aaab", 1e11, 4e9), ("aaaa", 2e9, 2e9)],
)
def test_ranks_on_one_node_share_its_memory(nodes, own, each):
    most = 4 * each / memory.BYTES_PER_VALUE
    memory.check_fits(0.99 * most, 1, Cluster(nodes, own))
    with pytest.raises(ValueError, match=f"there are {each / 1e9:g} GB for each"):
        memory.check_fits(1.01 * most, 1, Cluster(nodes, own))
