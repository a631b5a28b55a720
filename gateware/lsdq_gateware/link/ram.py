"""Block RAM for the link's buffers."""

from amaranth import Module, Signal
from amaranth.lib.memory import Memory, WritePort


def block_ram(m: Module, width: int, depth: int, *, small: bool = False) -> tuple[WritePort, Signal, Signal]:
    """Add a memory. Returns a port that writes bytes, an address to read, and that row as of the clock before.

    Reading the row being written gives nothing useful. Amaranth's clocked read port would promise the old row, which
    costs an iCE40 two logic cells a bit, so this is an unclocked port and a register that synthesis merges with it.
    A `small` memory is marked for an ECP5 to make of logic, since its blocks are few and large.
    """
    attributes = {"no_rw_check": 1} | ({"small": 1} if small else {})
    m.submodules.ram = ram = Memory(shape=width, depth=depth, init=[], attrs=attributes)
    store, fetch = ram.write_port(granularity=8), ram.read_port(domain="comb")
    row = Signal(width, reset_less=True)
    m.d.sync += row.eq(fetch.data)
    return store, fetch.addr, row


def single_port_ram(m: Module, width: int, depth: int) -> tuple[WritePort, Signal]:
    """Add a memory that reads the address of its write port whenever that writes nothing. Returns the port and the row.

    The row is of no use after a write, or before the first. That lets an iCE40 UltraPlus use its large RAMs.
    """
    m.submodules.ram = ram = Memory(shape=width, depth=depth, init=[], attrs={"single_port": 1})
    store, fetch = ram.write_port(granularity=8), ram.read_port()
    m.d.comb += [fetch.addr.eq(store.addr), fetch.en.eq(store.en == 0)]
    return store, fetch.data
