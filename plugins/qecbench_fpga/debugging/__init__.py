"""Finding the faults of any core: `fpga verify`, `fpga replay`, and its part of `check`."""
