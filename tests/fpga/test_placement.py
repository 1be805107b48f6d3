import json
from pathlib import Path

import pytest

import qecbench
from qecbench_fpga import Core
from qecbench_fpga.implementation import placement, tools, yosys

pytestmark = pytest.mark.slow

SOURCE = Path(__file__).parent / "cores.sv"
PLUGIN = f"""
import qecbench, qecbench_fpga

class Own(qecbench_fpga.RtlDecoder):
    name, top, sources = "own", "long_path", [{str(SOURCE)!r}]

    def __init__(self, problem, *, steps: int = 1):
        self.parameters = {{"Steps": steps}}
        super().__init__(problem)

    def configuration(self, problem):
        return [(0, 1)]

@qecbench.hookimpl
def qecbench_decoders():
    return [Own]
"""


def long_path(**parameters):
    return Core([SOURCE], "long_path", parameters, has_cfg=True)


def test_a_longer_path_gets_a_slower_clock_and_more_luts(cli, tmp_path, monkeypatch):
    (plugin := tmp_path / "own.py").write_text(PLUGIN)
    outcome = cli("fpga place own --device ecp5-25f --format json --distance 3 --plugin", plugin)
    short, long = json.loads(outcome.out), placement.place(long_path(Steps=8), 1, "ecp5-25f")
    assert long.clock_ns > 1.5 * short["clock_ns"] > 3 and long.area["luts"] > short["luts"] + 7 * 16
    assert (short["brams"], short["dsps"], short["clock_source"]) == (1, 0, "placed")
    assert long.critical_path[-1][0] == pytest.approx(long.clock_ns, abs=0.5)

    names = "own:device=ecp5-25f,own"
    placed, assumed = qecbench.run(names, plugins=plugin, distances=3, shots=50, workers=1, out=tmp_path / "out")
    assert all(placed[name] == value for name, value in short.items() if name not in ("critical_path", "routing_ns"))
    assert (assumed.clock_source, assumed.clock_ns, assumed.luts) == ("assumed", 4.8, None)
    table = qecbench.format_rows([placed, assumed])
    assert " placed" in table and " assumed" in table and "(4.8 ns) is an assumption" in table
    assert "accuracy-vs-area" in cli("plot", tmp_path / "out").out

    monkeypatch.setattr(tools.Tool, "run", None)
    assert "The critical path" in cli("fpga place own --device ecp5-25f --distance 3 --plugin", plugin).out


def test_a_core_that_does_not_fit_gets_no_clock():
    with pytest.raises(qecbench.Unsupported, match=r"no clock.* does not fit. It needs 30 of 28 multipliers"):
        placement.place(long_path(Products=30), 1, "ecp5-25f")


def test_the_time_limit():
    with pytest.raises(qecbench.Unsupported, match=r"no clock.* was still being synthesized after 1e-06 minutes"):
        placement.place(long_path(Steps=3), 1, "ecp5-25f", minutes=1e-6)


def test_only_rtl_decoders_can_be_placed(cli):
    outcome = cli("fpga place mwpm --distance 3")
    assert outcome.status != 0 and "not an RTL decoder" in outcome.err


def test_modules_with_equal_netlists_become_one():
    def module(*cells):
        entries = [{"type": t, "parameters": p, "connections": {}, "attributes": {}} for t, p in cells]
        return {"ports": {}, "cells": {f"${n}": entry for n, entry in enumerate(entries)}}

    leaves = {name: module(("$add", {"WIDTH": width})) for name, width in {"a": 4, "b": 4, "c": 5}.items()}
    kept = yosys._without_twins({"top": module(("a", {}), ("b", {}), ("c", {}))} | leaves)
    assert list(kept) == ["top", "a", "c"] and [cell["type"] for cell in kept["top"]["cells"].values()] == list("aac")


def test_a_netlist_is_the_same_whatever_its_names_and_wire_numbers():
    def chain(*cells):
        """Each cell is a name, a type, and the wires of its input and output. The ports are wires 2 and 3."""
        ports = {"a": {"direction": "input", "bits": [2]}, "y": {"direction": "output", "bits": [3]}}
        fields = {"parameters": {}, "attributes": {}}
        entries = {name: {"type": t, "connections": {"A": [a], "Y": [y]}, **fields} for name, t, a, y in cells}
        return yosys._digest({"ports": ports, "cells": entries})

    first = chain(("$1", "$not", 2, 4), ("$2", "$neg", 4, 3))
    assert first == chain(("$10", "$neg", 7, 3), ("$9", "$not", 2, 7))
    assert first != chain(("$1", "$not", 2, 4), ("$2", "$neg", 2, 3))


def test_counting_by_module_counts_every_instance(tmp_path):
    (source := tmp_path / "nested.sv").write_text(
        "module leaf (input logic clk, input logic [2:0] a, output logic y); always_ff @(posedge clk) y <= ^a;\n"
        "endmodule\n"
        "module pair (input logic clk, input logic [5:0] a, output logic [1:0] y);\n"
        "  for (genvar i = 0; i < 2; i++) begin : g leaf u (clk, a[3*i+:3], y[i]); end\n"
        "endmodule\n"
        "module nested (input logic clk, input logic [14:0] a, output logic [4:0] y);\n"
        "  pair first (clk, a[5:0], y[1:0]), second (clk, a[11:6], y[3:2]);\n"
        "  leaf last (clk, a[14:12], y[4]);\n"
        "endmodule\n"
    )
    counts = yosys.synthesize_by_module(Core([source], "nested"))
    assert (counts["LUTs"], counts["flip-flops"]) == (5, 5)
