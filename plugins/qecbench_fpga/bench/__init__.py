"""What runs inside the simulator: a SystemVerilog wrapper, and the cocotb test that drives it."""
