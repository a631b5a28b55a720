"""Simulation: the cocotb benches and the virtual board."""

# Nothing here is public: the virtual board is reached through `lsdq.serve` and `lsdq.open_device`.
__all__: list[str] = []
