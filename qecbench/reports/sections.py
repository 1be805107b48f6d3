"""A section of an analysis: lines of plain values, and their text in each format."""

from __future__ import annotations

import dataclasses
import itertools
import json
from typing import Any

from qecbench.reports import cells, exports, layout

Line = dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Section:
    name: str
    title: str
    lines: list[Line]


def as_table(section: Section) -> layout.Table:
    """A value and its interval share a cell."""
    names = dict.fromkeys(name for line in section.lines for name, value in line.items() if value is not None)
    shown = sorted(
        (name for name in names if not name.endswith(("_low", "_high"))), key=lambda name: name in ("left_out", "note")
    )

    def text(value: Any) -> str:
        return cells.number(value) if isinstance(value, float) or value is None else str(value)

    def cell(line: Line, name: str) -> str:
        if name in ("p", "confidence_from") and line.get(name) is not None:
            return f"{line[name]:.10g}"
        interval = f" [{text(line[name + '_low'])},{text(line[name + '_high'])}]" if f"{name}_low" in line else ""
        return text(line.get(name)) + interval

    headers = [name.replace("_us", " µs").replace("p999", "99.9%").replace("_", " ") for name in shown]
    return headers, [[cell(line, name) for name in shown] for line in section.lines]


def _rendered(section: Section, form: str, width: int) -> str:
    """In a terminal, a table that is too wide gets taller headers, and a part for each workload."""
    headers, lines = as_table(section)
    if form != "table" or layout.fits((headers, lines), width):
        return layout.render((headers, lines), form, width)
    headers = [header.replace(" ", "\n", 1) for header in headers[1:]]
    return "\n\n".join(
        f"{layout.wrap([workload], width)}\n{layout.render((headers, [line[1:] for line in own]), form, width)}"
        for workload, own in itertools.groupby(lines, key=lambda line: line[0])
    )


def format_sections(sections: list[Section], form: str, width: int = layout.WIDTH) -> str:
    if form == "json":
        return json.dumps({section.name: section.lines for section in sections}, indent=2)
    if form == "csv":
        lines = [{"analysis": section.name} | line for section in sections for line in section.lines]
        header = list(dict.fromkeys(name for line in lines for name in line))
        return exports.write_csv(header, ([line.get(name) for name in header] for line in lines))
    parts = []
    for section in sections:
        body = _rendered(section, form, width) if section.lines else "No row has the data for this."
        heading = {"markdown": f"## {section.title}\n", "latex": f"% {section.title}"}.get(form, section.title)
        parts.append(f"{heading}\n{body}")
    return "\n\n".join(parts)
