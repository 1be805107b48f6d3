"""Cells as a booktabs table."""

from __future__ import annotations

import re
from collections.abc import Iterable

from qecbench.reports import cells

_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a line, this and the next would be read as part of the \\ before
    "*": "{*}",
    "µ": r"$\mu$",
    "Λ": r"$\Lambda$",
}
_SCIENTIFIC = re.compile(r"(\d[\d.]*)e(-?\d+)")
_RATE = re.compile(rf"{_SCIENTIFIC.pattern} \[([\d.]+),([\d.]+)\]")


def latex_text(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in cells.printable(text))


def comments(texts: Iterable[str]) -> list[str]:
    return [f"% {cells.printable(text)}".replace("^^", "^ ^") for text in texts]  # TeX reads ^^M as a line's end


def latex_table(headers: list[str], lines: list[list[str]]) -> str:
    numeric = [all(cells.is_numeric(line[column]) for line in lines) for column in range(len(headers))]
    heads = [
        rf"\shortstack[{'r' if is_numeric else 'l'}]{{" + r"\\".join(map(latex_text, header.split("\n"))) + "}"
        if "\n" in header
        else latex_text(header)
        for header, is_numeric in zip(headers, numeric, strict=True)
    ]
    body = [[_cell(cell, header) for cell, header in zip(line, headers, strict=True)] for line in lines]
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{''.join('r' if is_numeric else 'l' for is_numeric in numeric)}}}",
            r"\toprule",
            " & ".join(heads) + r" \\",
            r"\midrule",
            *(" & ".join(line) + r" \\" for line in body),
            r"\bottomrule",
            r"\end{tabular}",
        ]
    )


def _cell(cell: str, header: str) -> str:
    if cell == cells.MISSING:
        return "--"
    if header in ("workload", "decoder") or not cells.is_numeric(cell) or not any(map(str.isdigit, cell)):
        return latex_text(cell)
    if header.startswith("logical error rate") and (rate := _RATE.fullmatch(cell)):  # one exponent for all three
        return rf"${rate[1]}\,[{rate[3]}, {rate[4]}] \times 10^{{{rate[2]}}}$"
    value, bracket, interval = cell.partition(" [")
    text = value.replace(",", "{,}").replace("*", "^*") + bracket.replace(" ", r"\,") + interval
    return "$" + _SCIENTIFIC.sub(lambda found: rf"{found[1]} \times 10^{{{int(found[2])}}}", text) + "$"
