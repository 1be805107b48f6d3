"""A cocotb bench that drives an exported board_top from its pins alone."""

import json
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer, with_timeout

PLAN = json.loads(Path("plan.json").read_text())
BIT_NS = 10 * PLAN["bit cycles"]


async def power_up(dut):
    Clock(dut.clk_i, 10, "ns", impl="gpi").start()
    dut.rx_i.value, dut.rst_ni.value, dut.in_valid_i.value = 1, 1, 0
    await ClockCycles(dut.clk_i, 20)


async def reply(dut):
    await FallingEdge(dut.tx_o)
    await Timer(BIT_NS // 2, "ns")
    bits = []
    for _ in range(9):
        await Timer(BIT_NS, "ns")
        bits.append(int(dut.tx_o.value))
    assert bits[8] == 1, "no stop bit"
    return chr(sum(bit << place for place, bit in enumerate(bits[:8])))


async def load(dut, text):
    """The host's clock is 1% slow."""
    answer = cocotb.start_soon(reply(dut))
    for byte in text.encode():
        for bit in (0, *(byte >> place & 1 for place in range(8)), 1):
            dut.rx_i.value = bit
            await Timer(BIT_NS * 1010, "ps")
    return await with_timeout(answer, 20 * BIT_NS, "ns")


async def play(dut, rounds, gap):
    """The readout follows the last round at once."""
    for index, (syndrome, closing) in enumerate(rounds):
        await FallingEdge(dut.clk_i)
        dut.in_valid_i.value, dut.in_last_i.value = 1, int(index == len(rounds) - 1)
        dut.in_syndrome_i.value, dut.in_user_i.value = syndrome, closing
        if gap and index < len(rounds) - 2:
            await FallingEdge(dut.clk_i)
            dut.in_valid_i.value = 0
            await ClockCycles(dut.clk_i, gap)
    await FallingEdge(dut.clk_i)
    dut.in_valid_i.value = 0


async def answer(dut):
    await with_timeout(RisingEdge(dut.out_valid_o), 100, "us")
    await FallingEdge(dut.clk_i)
    return [int(dut.out_observables_o.value), int(dut.out_user_o.value)]


@cocotb.test()
async def a_damaged_load_is_refused(dut):
    await power_up(dut)
    assert not dut.loaded_o.value and dut.tx_o.value
    assert await load(dut, PLAN["short load"]) == "K" and dut.loaded_o.value
    assert await load(dut, PLAN["short load"].replace("0", "1", 1)) == "E" and not dut.loaded_o.value


@cocotb.test()
async def it_decodes(dut):
    await power_up(dut)
    assert await load(dut, "!12" + PLAN["load"]) == "K"  # after a load that broke off
    for rounds, expected in zip(PLAN["shots"], PLAN["results"], strict=True):
        await play(dut, rounds, gap=40)
        assert await answer(dut) == expected
    assert not dut.overflow_o.value


@cocotb.test()
async def a_full_queue_is_flagged(dut):
    await power_up(dut)
    await play(dut, [(255, 0)] * 40, gap=0)
    assert dut.overflow_o.value
    dut.rst_ni.value = 0
    await ClockCycles(dut.clk_i, 8)
    assert not dut.overflow_o.value and not dut.loaded_o.value
