"""The cocotb test that runs inside the simulator. It serves requests from `Process` until the channel closes."""

import ctypes
import os
from multiprocessing.connection import Connection
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

_OUTPUTS = ("fault", "beats", "handshake", "widths")


@cocotb.test()
async def serve(dut: Any) -> None:
    """A request is a number of cycles of reset, or the bench's inputs for the file that it is to play."""
    channel, libc = Connection(int(os.environ["QECBENCH_CHANNEL"])), ctypes.CDLL(None)
    dut.rst_ni.value = dut.request_i.value = 0
    Clock(dut.clk_i, 2, "ns", impl="gpi").start()
    while True:
        try:
            request = channel.recv()
        except EOFError:
            return
        if isinstance(request, int):
            dut.rst_ni.value = 0
            await ClockCycles(dut.clk_i, request)
            dut.rst_ni.value = 1
        else:
            for name, value in request.items():
                getattr(dut, f"{name}_i").value = value
            dut.request_i.value = not dut.done_o.value
            await dut.done_o.value_change
        libc.fflush(None)  # so that what the core has printed is in the log
        channel.send({name: int(getattr(dut, f"{name}_o").value) for name in _OUTPUTS})
