"""Cells and notes as lines of text that fit a width."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Iterable

import tabulate

from qecbench.reports import cells
from qecbench.reports.latex import latex_table

WIDTH = 120

Table = tuple[list[str], list[list[str]]]
"""Headers, and lines of cells."""


def output_width() -> int:
    """That of the terminal on standard output, if it is narrower than `WIDTH`."""
    return min(WIDTH, max(40, shutil.get_terminal_size().columns)) if sys.stdout.isatty() else WIDTH


def render(table: Table, form: str, width: int = WIDTH) -> str:
    """A table of text, for the terminal, markdown or LaTeX."""
    headers, lines = table
    if form == "latex":
        return latex_table(headers, lines)
    if form == "markdown":
        headers = [cells.markdown_text(header.replace("[", "(").replace("]", ")")) for header in headers]
        lines = [[c if cells.is_numeric(c) else cells.markdown_text(c) for c in line] for line in lines]
        return tabulate.tabulate(lines, headers, "pipe", disable_numparse=True)
    lines = [[cells.printable(cell) for cell in line] for line in lines]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    while True:
        wrapped = [[_fill(cell, w) for cell, w in zip(line, widths, strict=True)] for line in lines]
        text = _tight(wrapped, headers)
        if _width(text) <= width or max(widths, default=0) <= 10:
            return text
        # Wrap text before numbers.
        wordy = [i for i, w in enumerate(widths) if w > 10 and not all(cells.is_numeric(line[i]) for line in lines)]
        widest = max(wordy or range(len(widths)), key=widths.__getitem__)
        widths[widest] -= max(1, (widths[widest] - width // 2) // 2)


def _fill(cell: str, width: int) -> str:
    """A number is never cut."""
    is_text = not cells.is_numeric(cell)
    return textwrap.fill(cell, max(width, 1), break_long_words=is_text, break_on_hyphens=is_text)


def _tight(lines: list[list[str]], headers: list[str]) -> str:
    """tabulate pads headers by two columns each, so they go in as the first line of cells."""
    text = tabulate.tabulate([headers, *lines], tablefmt="simple", disable_numparse=True).splitlines()
    height = max(header.count("\n") for header in headers) + 1
    return "\n".join([*text[1 : height + 1], text[0], *text[height + 1 : -1]])


def _width(text: str) -> int:
    return max(map(len, text.splitlines()), default=0)


def wrap(texts: Iterable[str], width: int) -> str:
    """A text's own line breaks are kept, indented. A command on a line of its own stays whole, to be copied."""
    first = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False)
    further = textwrap.TextWrapper(WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
    lines = []
    for text in texts:
        head, *rest = map(cells.printable, text.split("\n"))
        lines.append(first.fill(head))
        lines += [f"  {line}" if line.startswith("qecbench ") else further.fill(line) for line in rest]
    return "\n".join(lines)


def fits(table: Table, width: int) -> bool:
    """Whether no cell has to be wrapped."""
    headers, lines = table
    return _width(_tight([[cells.printable(cell) for cell in line] for line in lines], headers)) <= width
