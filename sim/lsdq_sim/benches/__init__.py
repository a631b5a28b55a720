"""cocotb benches. `lsdq_sim.runner.run_bench` runs one against a design."""
