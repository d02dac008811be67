"""The tables of molecular dynamics codes, each of which names its columns in its own way."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from . import columns, numerals
from .table import Line

_PLUMED = re.compile(r"^[ \t]*#![ \t]*FIELDS\b", re.M)
_LAMMPS = re.compile(r"^[ \t]*ITEM: ", re.M)
_GRACE = re.compile(r"^[ \t]*@[ \t]*(s\d+[ \t]+legend|legend|[xy]axis|type)\b", re.M | re.I)
_LEGEND = re.compile(r'@\s*(?:s(\d+)\s+legend|legend\s+string\s+(\d+))\s+"(.*)"', re.I)
_AXIS = re.compile(r'@\s*([xy])axis\s+label\s+"(.*)"', re.I)
_TYPE = re.compile(r"@\s*type\s+(\w+)", re.I)
_COLUMNS_PER_SET = {"xy": 1, "nxy": 1, "xydy": 2}
_PLUMED_EXTRAS = re.compile(r"time|.*\.(bias|rbias|rct|work|force2)")
_LAMMPS_EXTRAS = ("id", "mol", "type", "element", "proc", "ix", "iy", "iz")


@dataclass(frozen=True)
class _Block:
    """Rows under one header."""

    header: int
    titles: list[str]
    lines: list[Line]

    def choose(self, variables: Sequence[str], extras: Sequence[int]) -> list[int]:
        """By name, or else in order, without the `extras` that are no coordinates."""
        rest = [column for column in range(len(self.titles)) if column not in extras]
        aside = f" besides {', '.join(self.titles[c] for c in extras)}" if extras else ""
        try:
            named = columns.named_columns(self.titles, variables)
            return named or columns.in_order(rest, self.titles, variables, aside)
        except ValueError as error:
            raise ValueError(f"line {self.header}: {error}") from None

    def numbers(self, chosen: Sequence[int]) -> Array:
        cells: list[str] = []
        for line in self.lines:
            if len(row := line.text.split()) != len(self.titles):
                raise ValueError(
                    f"line {line.number}: {line.text[:40]!r} has {len(row)} columns, where there "
                    f"should be {len(self.titles)}"
                )
            cells += [row[column] for column in chosen]
        width = len(chosen)
        values = numerals.parse(cells, lambda i: self.lines[i // width].number, expect_commas=False)
        return values.reshape(-1, width)


def read(content: str, variables: Sequence[str], suffix: str) -> Array | None:
    """The particles in a file of PLUMED, GROMACS or LAMMPS. None for any other text."""
    if "FIELDS" in content and _PLUMED.search(content):
        points = _plumed(_lines(content), variables)
    elif "ITEM: " in content and _LAMMPS.search(content):
        points = _lammps(content, variables)
    elif suffix == ".xvg" or ("@" in content and _GRACE.search(content)):
        points = _grace(_lines(content), variables)
    else:
        return None
    if not len(points):
        raise ValueError("there are no rows of numbers")
    return points


def _lines(content: str, first: int = 1) -> list[Line]:
    numbered = enumerate(map(str.strip, content.split("\n")), first)
    return [Line(number, text) for number, text in numbered if text]


def _plumed(lines: list[Line], variables: Sequence[str]) -> Array:
    """``#! FIELDS time x y`` names the columns. Each restart writes it anew."""
    blocks: list[_Block] = []
    for line in lines:
        if marker := _PLUMED.match(line.text):
            blocks.append(_Block(line.number, line.text[marker.end() :].split(), []))
        elif re.match(r"[#! \t]+FIELDS?\b", line.text, re.I):
            raise ValueError(f"line {line.number}: a header must begin with '#! FIELDS'")
        elif not line.text.startswith("#"):
            if not blocks:
                raise ValueError(f"line {line.number} comes before the first '#! FIELDS'")
            blocks[-1].lines.append(Line(line.number, line.text.partition("#")[0]))
    parts = [np.empty((0, len(variables)))]
    for block in (block for block in blocks if block.lines):
        extras = [i for i, t in enumerate(block.titles) if _PLUMED_EXTRAS.fullmatch(t)]
        parts.append(block.numbers(block.choose(variables, extras)))
    return np.vstack(parts)


def _grace(lines: list[Line], variables: Sequence[str]) -> Array:
    """In ``.xvg``, the first column is the horizontal axis, and legend i names data set i."""
    legends, axes, rows, kind, header, ended = {}, {}, [], "xy", 0, 0
    for line in lines:
        if legend := _LEGEND.match(line.text):
            legends[int(legend[1] or legend[2])], header = legend[3], header or line.number
        elif re.match(r"@\s*s\d+\s+legend", line.text, re.I):
            raise ValueError(f'line {line.number}: a legend must be in "straight quotes"')
        elif axis := _AXIS.match(line.text):
            axes[axis[1].lower()] = axis[2]
        elif declared := _TYPE.match(line.text):
            kind = declared[1].lower()
        elif line.text.startswith("&"):
            ended = line.number
        elif not line.text.startswith(("#", "@")):
            if ended:
                raise ValueError(f"line {ended}: a second data set follows; write one table")
            rows.append(Line(line.number, line.text.partition("#")[0]))
    if not rows:
        return np.empty(0)
    if kind not in _COLUMNS_PER_SET:
        raise ValueError(f"its data have the type {kind!r:.20}; only xy and xydy can be read")
    width, stride = len(rows[0].text.split()), _COLUMNS_PER_SET[kind]
    if 1 + stride * max(legends, default=-1) >= width:
        raise ValueError(f"line {header}: the legends name more columns than the rows have")
    titles = [axes.get("x") or "time", *[""] * (width - 1)]
    for index, title in (legends or {0: axes.get("y", "")} if width > 1 else {}).items():
        titles[1 + stride * index] = title
    if not legends and width > 1 + stride and columns.is_clock(titles[0]):
        titles[1] = ""  # the label is that of all the columns
    extras = [0] if legends or columns.is_clock(titles[0]) else []
    extras += [c for c, cell in enumerate(rows[0].text.split()) if c and cell[0].isalpha()]
    extras += range(2, width, 2) if stride == 2 else ()
    block = _Block(header or rows[0].number, titles, rows)
    return block.numbers(block.choose(variables, extras))


def _lammps(content: str, variables: Sequence[str]) -> Array:
    """The last frame of a dump, in the order of the atoms' ids."""
    start = content.rfind("\n", 0, max(content.rfind("ITEM: TIMESTEP"), 0)) + 1
    items: list[_Block] = []
    for line in _lines(content[start:], 1 + content.count("\n", 0, start)):
        if line.text.startswith("ITEM: "):
            items.append(_Block(line.number, line.text.split()[1:], []))
        elif items and not line.text.startswith("#"):
            items[-1].lines.append(line)

    def item(*words: str) -> _Block:
        for found in reversed(items):
            if found.titles[: len(words)] == list(words):
                return _Block(found.header, found.titles[len(words) :], found.lines)
        raise ValueError(f"the last frame has no line 'ITEM: {' '.join(words)}'")

    atoms, declared = item("ATOMS"), " ".join(t for _, t in item("NUMBER", "OF", "ATOMS").lines)
    if declared != str(len(atoms.lines)):
        raise ValueError(
            f"line {atoms.header}: the last frame has {len(atoms.lines)} atoms, and should have "
            f"{declared:.20}; was the run cut short?"
        )
    # Positions may be unwrapped (xu), in fractions of the box (xs), or both (xsu).
    titles, scaled = atoms.titles.copy(), {}
    for axis, name in enumerate("xyz"):
        spellings = [name + end for end in ("", "u", "s", "su") if name + end in titles]
        if spellings and not set(spellings) & set(variables):
            column = titles.index(spellings[0])
            titles[column] = name
            if "s" in spellings[0]:
                scaled[axis] = column
    atoms = _Block(atoms.header, titles, atoms.lines)
    chosen = atoms.choose(variables, [i for i, t in enumerate(titles) if t in _LAMMPS_EXTRAS])
    points = atoms.numbers(chosen)
    for axis, column in scaled.items():
        if column in chosen:
            origin, edges = _box(item("BOX", "BOUNDS"))
            if missing := set(np.flatnonzero(edges[:, axis]).tolist()) - scaled.keys():
                raise ValueError(f"line {atoms.header}: a tilted box needs {'xyz'[min(missing)]}s")
            fractions = atoms.numbers(list(scaled.values()))
            shift = (fractions * edges[list(scaled), axis]).sum(axis=1)
            points[:, chosen.index(column)] = origin[axis] + shift
    if "id" in titles:
        points = points[np.argsort(atoms.numbers([titles.index("id")])[:, 0], kind="stable")]
    return points


def _box(box: _Block) -> tuple[Array, Array]:
    """The origin, and the three edges as rows. See LAMMPS's manual on triclinic boxes."""
    width = 4 if "abc" in box.titles else 3 if "xy" in box.titles else 2
    if len(box.lines) != 3:
        raise ValueError(f"line {box.header}: the box must have three lines")
    rows = _Block(box.header, [""] * width, box.lines).numbers(range(width))
    if width == 4:
        return rows[:, 3], rows[:, :3]
    xy, xz, yz = rows[:, 2] if width == 3 else np.zeros(3)
    # The bounds are those of an upright box around the tilted one.
    low = rows[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = rows[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return low, np.diag(high - low) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
