"""The readable files beside a store."""

from pathlib import Path

from qecbench.errors import InputError
from qecbench.reports import cells
from qecbench.reports.row import Row
from qecbench.reports.tables import format_rows


def write_leaderboard(rows: list[Row], folder: Path) -> None:
    write_whole(folder / "leaderboard.csv", format_rows(rows, "csv") + "\n")
    write_whole(folder / "leaderboard.md", format_rows(rows, "markdown") + "\n")
    if failures := failure_log(rows):
        write_whole(folder / "failures.log", failures)
    else:
        (folder / "failures.log").unlink(missing_ok=True)


def failure_log(rows: list[Row]) -> str:
    return "".join(
        f"{row.decoder} failed on {cells.workload_title(row)}: {row.reason or 'in another attempt'}\n"
        f"{row.traceback or ''}\n"
        for row in rows
        if row.status == "failed" or (row.status == "ok" and row.traceback)
    )


def write_whole(path: Path, text: str) -> None:
    """A full disk leaves the previous file, not half of the new one."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8", errors="replace")
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}. Nothing is lost; run again once it can.") from None
