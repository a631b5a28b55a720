"""The converter core as Verilog, with a testbench and vectors for other people's simulators."""
