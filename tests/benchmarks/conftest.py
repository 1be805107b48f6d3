import json
import os
from pathlib import Path

import pytest

from qecbench.execution.machine import processor_name, usable_cores


@pytest.fixture
def record(benchmark, request):
    """Runs a measurement once. Its figures go with pytest-benchmark's, and into the file QECBENCH_FIGURES if named."""

    def run(measure):
        benchmark.group = "targets"
        figures = benchmark.pedantic(measure, rounds=1)
        benchmark.extra_info.update(figures)
        rounded = {name: float(f"{value:.4g}") for name, value in figures.items()}
        print("\n", rounded)
        if name := os.environ.get("QECBENCH_FIGURES"):
            kept = json.loads(Path(name).read_text()) if Path(name).exists() else {}
            kept[request.node.name] = rounded | {"processor": processor_name(), "cores": usable_cores()}
            Path(name).write_text(json.dumps(kept, indent=2) + "\n")
        return figures

    return run
