"""Formal proofs of the converter, run by SymbiYosys. They need the fpga extra."""
