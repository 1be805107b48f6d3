"""A core: its sources, and the ports that it has of those in docs/rtl-plugins.md."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

import qecbench
from qecbench_fpga.simulation.verilator import Design

_MAX_OBSERVABLES = 2048  # the bench prints them as one number


@dataclasses.dataclass(frozen=True)
class Core:
    """A top module, and which of the contract's optional ports it has.

    Attributes:
        sources: Verilog or VHDL files in compilation order.
        top: The module's name.
        parameters: Overrides of its parameters.
        has_cfg: Whether it has the configuration port.
        has_stage: Whether it has `stage_o`.
        in_user_bits: The width of `in_user_i`, or 0 if it has none.
        out_user_bits: The width of `out_user_o`, or 0 if it has none.
        round_bits: The width of `in_syndrome_i` if it has dense ports, or 0 if it takes a list of events.
        include_dirs: Folders in which included files are looked for, besides those of the sources.
        defines: Macros, with their text.
        verilator_flags: Further arguments for Verilator. Synthesis does not see them.
    """

    sources: Sequence[Path]
    top: str
    parameters: Mapping[str, int] = dataclasses.field(default_factory=dict)
    has_cfg: bool = False
    has_stage: bool = False
    in_user_bits: int = 0
    out_user_bits: int = 0
    round_bits: int = 0
    include_dirs: Sequence[Path] = ()
    defines: Mapping[str, str | int] = dataclasses.field(default_factory=dict)
    verilator_flags: Sequence[str] = ()

    def instance(self) -> str:
        """The module with its overrides, as an instance of it starts."""
        return f"{self.top} #({','.join(f'.{name}({value})' for name, value in self.parameters.items())})"

    def design(self) -> Design:
        """The core alone."""
        defines = {name: str(text) for name, text in self.defines.items()}
        sources, folders = ([Path(path).absolute() for path in paths] for paths in (self.sources, self.include_dirs))
        return Design(sources, self.top, self.parameters, defines, include_dirs=folders, flags=self.verilator_flags)

    def in_bench(self, detectors: int, observables: int, *, trace: bool = False) -> Design:
        if (detectors > 2**16 and not self.round_bits) or observables > _MAX_OBSERVABLES:
            raise qecbench.Unsupported(
                f"the port contract takes {_MAX_OBSERVABLES:,} observables, and as a list of events 65,536 detectors"
            )
        ports = {
            "CFG": self.has_cfg,
            "STAGE": self.has_stage,
            "IN_USER": self.in_user_bits,
            "OUT_USER": self.out_user_bits,
            "DENSE": self.round_bits,
        }
        defines = {f"QECBENCH_{name}": "1" for name, present in ports.items() if present}
        sizes = {"Observables": observables, "RoundBits": self.round_bits}
        alone = self.design()
        return dataclasses.replace(
            alone,
            sources=[*alone.sources, Path(__file__).parent / "qecbench_bench.sv"],
            top="qecbench_bench",
            parameters=sizes | {"InUserBits": max(self.in_user_bits, 1), "OutUserBits": max(self.out_user_bits, 1)},
            defines={**alone.defines, **defines, "QECBENCH_CORE": self.instance()},
            trace=trace,
        )


def rounded_up(size: int, least: int) -> int:
    """To a power of two, so that one cached build serves many workloads."""
    return max(least, 1 << (size - 1).bit_length())
