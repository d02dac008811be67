"""Writes the files of a new format version: PYTHONPATH=tests python tests/files/kept/make.py

Those of a released version are never written again.
"""

from pathlib import Path

import specimens
import stationary as sn
from stationary._base.archive import FORMAT_VERSION

folder = Path(__file__).with_name(f"version-{FORMAT_VERSION}")
folder.mkdir()
for name in ("line", "plane", "particles", "density", "spectrum", "branch"):
    sn.save(specimens.MAKERS[name](), folder / f"{name}.npz")
sn.save(sn.solve(sn.models.chemotaxis(), seed=0), folder / "chemotaxis.npz")
