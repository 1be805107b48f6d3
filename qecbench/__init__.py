"""Benchmark quantum error correction decoders on the same shots.

The names below are the public API. They load on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qecbench.api.check import check as check
    from qecbench.api.estimate_dem import estimate_dem as estimate_dem
    from qecbench.api.report import report as report
    from qecbench.api.run import run as run
    from qecbench.api.workloads import select_workloads as select_workloads
    from qecbench.cache import cache_folder as cache_folder
    from qecbench.cli.options import COUNT as COUNT
    from qecbench.cli.options import workload_options as workload_options
    from qecbench.decoders.api import Decoder as Decoder
    from qecbench.decoders.api import Hardware as Hardware
    from qecbench.decoders.api import Predictions as Predictions
    from qecbench.decoders.api import Stream as Stream
    from qecbench.decoders.api import Training as Training
    from qecbench.decoders.screen import Screen as Screen
    from qecbench.errors import InputError as InputError
    from qecbench.errors import Unsupported as Unsupported
    from qecbench.errors import unknown_name as unknown_name
    from qecbench.plugins.fingerprints.identity import code_fingerprint as code_fingerprint
    from qecbench.plugins.fingerprints.identity import decoder_fingerprint as decoder_fingerprint
    from qecbench.plugins.fingerprints.numba_cache import guard_numba_cache as guard_numba_cache
    from qecbench.plugins.hooks import hookimpl as hookimpl
    from qecbench.plugins.registry import create_decoder as create_decoder
    from qecbench.plugins.sinter_export import sinter_decoders as sinter_decoders
    from qecbench.reports.row import Row as Row
    from qecbench.reports.tables import format_rows as format_rows
    from qecbench.shots.samplers import sample as sample
    from qecbench.shots.seeds import seed_stream as seed_stream
    from qecbench.shots.sparse import SparseSampler as SparseSampler
    from qecbench.statistics.intervals import rate_interval as rate_interval
    from qecbench.statistics.intervals import ratio_interval as ratio_interval
    from qecbench.workloads.canonical import CanonicalForm as CanonicalForm
    from qecbench.workloads.decomposition import Decomposition as Decomposition
    from qecbench.workloads.decomposition import error_line as error_line
    from qecbench.workloads.decomposition import rewritten_model as rewritten_model
    from qecbench.workloads.faults import Faults as Faults
    from qecbench.workloads.faults import decomposed_errors as decomposed_errors
    from qecbench.workloads.generated import Code as Code
    from qecbench.workloads.graphlike import graphlike_model as graphlike_model
    from qecbench.workloads.graphlike import observable_graphs as observable_graphs
    from qecbench.workloads.problem import Problem as Problem
    from qecbench.workloads.problem import pack as pack
    from qecbench.workloads.text import read_toml as read_toml
    from qecbench.workloads.workload import Shots as Shots
    from qecbench.workloads.workload import Workload as Workload

__version__ = "0.2.0"

_EXPORTS = {
    "api.check": ["check"],
    "api.estimate_dem": ["estimate_dem"],
    "api.report": ["report"],
    "api.run": ["run"],
    "api.workloads": ["select_workloads"],
    "cache": ["cache_folder"],
    "cli.options": ["COUNT", "workload_options"],
    "decoders.api": ["Decoder", "Hardware", "Predictions", "Stream", "Training"],
    "decoders.screen": ["Screen"],
    "errors": ["InputError", "Unsupported", "unknown_name"],
    "plugins.fingerprints.identity": ["code_fingerprint", "decoder_fingerprint"],
    "plugins.fingerprints.numba_cache": ["guard_numba_cache"],
    "plugins.hooks": ["hookimpl"],
    "plugins.registry": ["create_decoder"],
    "plugins.sinter_export": ["sinter_decoders"],
    "reports.tables": ["format_rows"],
    "shots.samplers": ["sample"],
    "shots.seeds": ["seed_stream"],
    "shots.sparse": ["SparseSampler"],
    "statistics.intervals": ["rate_interval", "ratio_interval"],
    "reports.row": ["Row"],
    "workloads.canonical": ["CanonicalForm"],
    "workloads.decomposition": ["Decomposition", "error_line", "rewritten_model"],
    "workloads.faults": ["Faults", "decomposed_errors"],
    "workloads.generated": ["Code"],
    "workloads.graphlike": ["graphlike_model", "observable_graphs"],
    "workloads.problem": ["Problem", "pack"],
    "workloads.text": ["read_toml"],
    "workloads.workload": ["Shots", "Workload"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'qecbench' has no attribute '{name}'")
    value = getattr(importlib.import_module(f"qecbench.{_MODULES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
