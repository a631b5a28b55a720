"""Simulation: the cocotb benches and the virtual board."""
