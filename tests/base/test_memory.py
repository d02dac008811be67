from stationary._base import memory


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
    assert list(memory._group_limits(tmp_path, tmp_path / "membership")) == [2000, 3000]
    assert list(memory._group_limits(tmp_path, tmp_path / "absent")) == []
