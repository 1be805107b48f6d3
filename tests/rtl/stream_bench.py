"""A cocotb bench that drives a core's own ports, edge by edge: idle beats, backpressure and resets."""

import json
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, RisingEdge

PLAN = json.loads(Path("plan.json").read_text())


class Bench:
    def __init__(self, dut):
        self.dut, self.random = dut, random.Random(0)
        dut.cfg_valid_i.value = dut.in_valid_i.value = dut.out_ready_i.value = 0
        Clock(dut.clk_i, 2, "ns", impl="gpi").start()

    async def next_cycle(self):
        """Inputs change, and outputs are read, half a cycle from the edge that samples them."""
        await RisingEdge(self.dut.clk_i)
        await FallingEdge(self.dut.clk_i)

    async def reset(self):
        self.dut.rst_ni.value = 0
        await self.next_cycle()
        self.dut.rst_ni.value = 1

    def offer(self, beat):
        """With None, the inputs hold rubbish."""
        self.dut.in_valid_i.value = int(beat is not None)
        self.dut.in_event_i.value, self.dut.in_detector_i.value, self.dut.in_last_i.value = beat or (1, 3, 1)

    def beats(self, events, padded):
        """(is an event, detector, is last). Empty beats come between the events if `padded`."""
        beats = [(1, detector) for detector in events]
        for _ in range(self.random.randrange(3) if padded else 0):
            beats.insert(self.random.randint(0, len(beats)), (0, self.random.randrange(2**16)))
        beats = beats or [(0, 0)]
        return [(*beat, int(index == len(beats) - 1)) for index, beat in enumerate(beats)]

    async def stream(self, shots, *, idle, backpressure, cycles=10**6):
        """Offers the next shot as soon as the last one's beats are taken. Returns the results that came."""
        dut, results, held = self.dut, [], None
        beats, offered = [beat for events in shots for beat in self.beats(events, idle > 0)], False
        for _ in range(cycles):
            offered = bool(beats) and (offered or self.random.random() >= idle)
            self.offer(beats[0] if offered else None)
            dut.out_ready_i.value = ready = int(self.random.random() >= backpressure)
            result = [int(dut.out_observables_o.value), int(dut.out_user_o.value)] if dut.out_valid_o.value else None
            assert held in (None, result), "a result changed before it was taken"
            held = None if ready else result
            if result and ready:
                results.append(result)
            if offered and dut.in_ready_o.value:
                beats, offered = beats[1:], False
            await self.next_cycle()
            if len(results) == len(shots):
                break
        dut.in_valid_i.value = 0
        return results


@cocotb.test()
async def configure(dut):
    bench = Bench(dut)
    await bench.reset()
    dut.cfg_valid_i.value = 1
    for dut.cfg_addr_i.value, dut.cfg_data_i.value in PLAN["configuration"]:
        await FallingEdge(dut.clk_i)
    dut.cfg_valid_i.value = 0
    await bench.next_cycle()
    assert dut.in_ready_o.value and not dut.out_valid_o.value


@cocotb.test()
@cocotb.parametrize(idle=[0, 0.5], backpressure=[0, 0.8])
async def streams(dut, idle, backpressure):
    bench = Bench(dut)
    await bench.next_cycle()
    assert await bench.stream(PLAN["shots"], idle=idle, backpressure=backpressure) == PLAN["results"]


@cocotb.test()
async def a_reset_at_any_moment_drops_only_that_shot(dut):
    bench = Bench(dut)
    await bench.next_cycle()
    for cycles in [*range(1, 70), 200, 2000]:
        await bench.stream([PLAN["shots"][PLAN["interrupted"]]], idle=0, backpressure=1, cycles=cycles)
        await bench.reset()
        results = await bench.stream([PLAN["shots"][PLAN["after a reset"]]], idle=0, backpressure=0)
        assert results == [PLAN["results"][PLAN["after a reset"]]]
