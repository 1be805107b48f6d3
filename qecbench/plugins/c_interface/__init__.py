"""Decoders in C, C++ or Rust, through the interface of `include/qecbench.h`."""
