"""`qecbench failures`."""

from __future__ import annotations

import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qecbench.cli.options import COUNT
from qecbench.cli.report import row_filters
from qecbench.cli.shots import file_flags
from qecbench.reports.cells import printable

if TYPE_CHECKING:
    from qecbench.api.failures import Failures


@click.command()
@click.argument("places", nargs=-1, required=True, metavar="DIR...", type=click.Path(path_type=Path))
@click.option("--decoder", required=True, metavar="NAME", help="The decoder that failed.")
@click.option("--unless", metavar="NAME", help="Only the shots that this one got right.")
@row_filters
@click.option("--pictures", type=COUNT, default=3, show_default=True, help="Of the shots with the fewest faults.")
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="Without it, the shots are only counted.")
def failures(out: Path | None, pictures: int, **flags: Any) -> None:
    """Write the shots on which a decoder failed, with their faults and pictures of the smallest."""
    from qecbench.api.failures import failures as find_failures

    found = find_failures(**flags)
    names = [re.sub(r"[^\w=.-]+", "_", own.title[-80:]).lstrip(".-") for own in found]
    for index, own in enumerate(found):
        verdict = f"{own.decoder} failed" + (f" and {own.unless} did not" if own.unless else "")
        click.echo(printable(f"{own.title}: {len(own):,} shots on which {verdict}."))
        if out is not None and len(own):
            name = names[index] + f"-{index}" * (names.count(names[index]) != 1 or not names[index])
            files = own.write(out / name if len(found) > 1 else out, pictures)
            click.echo(f"wrote {', '.join(path.name for path in files)} to {files[0].parent}.")
            click.echo(f"To decode them again:\n{shlex.join(_replay(own, files))}")


def _replay(found: Failures, files: list[Path]) -> list[str]:
    workload = found.workload
    words = ["qecbench", "run", "--decoders", *filter(None, (found.decoder, found.unless)), *file_flags(files)]
    for flag, indices in (
        ("--heralds", workload.heralds),
        ("--postselect-observables", workload.postselect_observables),
    ):
        words += [flag, ",".join(map(str, indices))] if indices else []
    for label in ("code", "distance", "rounds", "p"):
        words += [] if getattr(workload, label) is None else [f"--{label}", str(getattr(workload, label))]
    return words + ["--allow-gauge-detectors"] * workload.gauge_detectors
