"""`qecbench fpga export`: what an engineer needs to take a core to a board."""
