"""A report, laid out as plain text for a terminal and as HTML for a notebook."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

Row: TypeAlias = tuple[str, str]
"""A label, and what is said of it."""

_WIDTH = 96
_LONGEST_LABEL, _LONGEST_ENTRY = 32, 200
"""In characters. Users' names and formulas can be of any length, and are cut beyond these."""
_CELL = "text-align:left;vertical-align:top;padding:0.15em 0.8em"
"""No colours, so that it suits a light theme and a dark one."""
_NO_TYPESETTING = "tex2jax_ignore mathjax_ignore"
"""Classes that keep MathJax 2 and 3 from reading the text between two dollar signs as TeX."""


@dataclass(frozen=True)
class Printout:
    """A title, a paragraph, and a table of two columns."""

    title: str
    message: str
    rows: Sequence[Row]

    def text(self) -> str:
        rows = self._short_rows()
        width = max((len(label) for label, _ in rows), default=0)
        lines = [self.title, *_wrapped(self.message, "  ")]
        for label, entry in rows:
            lines += _wrapped(entry, f"  {label:<{width}}  ")
        return "\n".join(lines)

    def html(self) -> str:
        rows = "".join(
            f'<tr><th style="{_CELL}">{html.escape(label)}</th>'
            f'<td style="{_CELL};white-space:pre-wrap">{html.escape(entry)}</td></tr>'
            for label, entry in self._short_rows()
        )
        return (
            f'<div class="{_NO_TYPESETTING}" style="max-width:48em">'
            f"<strong>{html.escape(self.title)}</strong>"
            f'<p style="margin:0.3em 0">{html.escape(self.message)}</p>'
            f'<table style="margin:0;table-layout:auto">{rows}</table></div>'
        )

    def _short_rows(self) -> list[Row]:
        return [(_cut(a, _LONGEST_LABEL), _cut(b, _LONGEST_ENTRY)) for a, b in self.rows]


def _wrapped(text: str, first: str) -> list[str]:
    indent = " " * len(first)
    return textwrap.wrap(
        text, _WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )


def _cut(text: str, length: int) -> str:
    """Both ends stay, since names often differ only in a last index."""
    half = (length - 3) // 2
    return text if len(text) <= length else f"{text[:half]}...{text[-half:]}"
