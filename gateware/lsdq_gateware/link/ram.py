"""Block RAM for the link's buffers."""

from amaranth.lib.memory import Memory


def block_ram(width: int, depth: int) -> Memory:
    """A memory whose user never relies on reading the address being written, so synthesis adds no bypass logic."""
    return Memory(shape=width, depth=depth, init=[], attrs={"no_rw_check": 1})
