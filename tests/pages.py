"""Runs the code of a page of the manual. A `text` block shows what the code above it prints.

As a script, it brings those blocks up to date in the pages that it is given, and redraws their
pictures in docs/pictures: `python tests/pages.py README.md docs/tutorial.md docs/agents.md`.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

_PICTURES = Path(__file__).resolve().parent.parent / "docs" / "pictures"
_BLOCK = re.compile(r"(```python\n(.*?)```\n)(\n```text\n.*?```\n)?", re.S)


def run(page):
    """The names that the code defines, and the page with what it has printed this time."""
    names = {}

    def refreshed(match):
        source, code, output = match.groups()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        return source + (f"\n```text\n{printed.getvalue()}```\n" if output else "")

    return names, _BLOCK.sub(refreshed, page)


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            path.write_text(page := run(path.read_text("utf-8"))[1], "utf-8")
            for picture in Path(folder).glob("*.png"):
                if f"pictures/{picture.name}" in page:
                    shutil.copy(picture, _PICTURES)
