"""The cocotb test that runs inside the simulator. It serves requests from `Simulator` until the channel closes."""

import ctypes
import os
from multiprocessing.connection import Connection
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

_CFG_WORDS = 256


async def _request(dut: Any) -> None:
    dut.request_i.value = not dut.done_o.value
    await dut.done_o.value_change


@cocotb.test()
async def serve(dut: Any) -> None:
    channel, libc = Connection(int(os.environ["QECBENCH_CHANNEL"])), ctypes.CDLL(None)
    dut.rst_ni.value = dut.request_i.value = 0
    dut.watchdog_i.value = int(os.environ["QECBENCH_WATCHDOG"])
    Clock(dut.clk_i, 2, "ns", impl="gpi").start()
    await ClockCycles(dut.clk_i, 4)
    dut.rst_ni.value = 1
    while True:
        try:
            kind, items = channel.recv()
        except EOFError:
            return
        answers = []
        if kind == "arrange":
            dut.length_i.value, dut.round_ends_i.value, dut.round_cycles_i.value = items[:3]
            dut.last_start_i.value, dut.last_cycles_i.value = items[3:]
        elif kind == "configure":
            for start in range(0, len(items), _CFG_WORDS):
                words = items[start : start + _CFG_WORDS]
                packed = b"".join((address << 64 | data).to_bytes(12, "little") for address, data in words)
                dut.cfg_words_i.value, dut.cfg_count_i.value = int.from_bytes(packed, "little"), len(words)
                await _request(dut)
        else:
            dut.cfg_count_i.value = 0
            for shot, users in items:
                dut.shot_i.value = shot
                if users is not None:
                    dut.users_i.value = users
                await _request(dut)
                outputs = (dut.fault_o, dut.observables_o, dut.user_o, dut.cycles_o, dut.stage_cycles_o)
                answers.append([int(output.value) for output in outputs])
                if answers[-1][0]:
                    break
        libc.fflush(None)  # so that the simulator's warnings are in its log
        channel.send(answers)
