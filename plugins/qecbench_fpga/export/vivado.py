"""A script that places a core out of context on an AMD part."""

from __future__ import annotations

import re

from qecbench_fpga.implementation.tools import Sources
from qecbench_fpga.simulation.verilator import Design

_README = """\
core.xdc           the clock. Timing closure on this part is unverified
build.tcl          UNTESTED. An out-of-context Vivado run for the {part}: vivado -mode batch -source build.tcl
"""

_SCRIPT = """\
# UNTESTED: no copy of Vivado has run this script, and timing closure is unverified.
cd [file dirname [file normalize [info script]]]
read_verilog -sv [list {sources}]
read_xdc -mode out_of_context core.xdc
synth_design -top {top} -part {part} -mode out_of_context \\
    {settings}
opt_design
place_design
phys_opt_design
route_design
report_utilization -file utilization.txt
report_timing_summary -file timing.txt
write_checkpoint -force {top}.dcp
"""


def files(design: Design, sources: Sources, clock_ns: float, part: str) -> dict[str, str]:
    settings = [f"-include_dirs [list {' '.join(map(_word, sources.folders))}]"]
    settings += [f"-generic {_word(f'{name}={value}')}" for name, value in design.parameters.items()]
    settings += [f"-verilog_define {_word(f'{name}={text}')}" for name, text in design.defines.items()]
    listed = " ".join(map(_word, sources.compiled))
    return {
        "README.txt": _README.format(part=part),
        "core.xdc": f"create_clock -name clk -period {clock_ns:g} [get_ports clk_i]\n",
        "build.tcl": _SCRIPT.format(top=design.top, part=part, sources=listed, settings=" \\\n    ".join(settings)),
    }


def _word(text: object) -> str:
    """As one word of Tcl, in which nothing is substituted."""
    return re.sub(r"[^\w./=+-]", r"\\\g<0>", str(text))
