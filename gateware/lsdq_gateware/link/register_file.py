"""The registers of :mod:`lsdq_model.registers`."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.layouts import SETTINGS
from lsdq_gateware.link.ram import block_ram
from lsdq_model.registers import IMAGE_SIZE, LOSSES, REGISTERS, STOPPED, Access

# One bit more than a request's address, so that a long write runs off the end and does not wrap onto `run`.
_WRITE_ADDRESS_WIDTH = 9
WRITE = data.StructLayout({"address": _WRITE_ADDRESS_WIDTH, "data": 8})
# `data` is right once `address` has been steady for a clock.
READ = wiring.Signature({"address": Out(range(IMAGE_SIZE)), "data": In(8)})


class RegisterFile(wiring.Component):
    """Is written and read a byte at a time, and counts the pulses on `losses`.

    Settings are written only while `stopped`, and a reset leaves them as they are. They are read from a copy in block
    RAM, which saves a multiplexer over all their bits. The loss counters clear as a run starts, and stop at their top.
    """

    write: In(stream.Signature(WRITE, always_ready=True))
    read: In(READ)
    folds: In(REGISTERS["folds"].width)
    overloads: In(REGISTERS["overloads"].width)
    losses: In(data.StructLayout(dict.fromkeys(LOSSES, 1)))
    run: Out(REGISTERS["run"].width, init=STOPPED)
    stopped: Out(1, init=1)
    settings: Out(SETTINGS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        address, byte = self.write.payload.address, self.write.payload.data

        starting = Signal()
        m.d.sync += starting.eq(0)
        with m.If(self.write.valid & (address == REGISTERS["run"].address)):
            m.d.sync += [self.run.eq(byte), self.stopped.eq(byte == STOPPED)]
            m.d.sync += starting.eq(self.stopped & (byte != STOPPED))

        store, read_address, row = block_ram(m, 8, 1 << _WRITE_ADDRESS_WIDTH)
        m.d.comb += [store.addr.eq(address), store.data.eq(byte), store.en.eq(self.write.valid & self.stopped)]
        for register in REGISTERS.values():
            if register.access is Access.SETTING:
                parts = [Signal(8, name=f"{register.name}_{n}", reset_less=True) for n in range(register.size)]
                m.d.comb += self.settings[register.name].eq(Cat(parts))
                for part_address, part in enumerate(parts, register.address):
                    with m.If(store.en & (address == part_address)):
                        m.d.sync += part.eq(byte)

        live = {"run": self.run, "folds": self.folds, "overloads": self.overloads}
        for name in LOSSES:
            count = live[name] = Signal(REGISTERS[name].width, name=name)
            with m.If(starting):
                m.d.sync += count.eq(0)
            with m.Elif(self.losses[name] & ~count.all()):
                m.d.sync += count.eq(count + 1)

        m.d.comb += [read_address.eq(self.read.address), self.read.data.eq(row)]
        with m.Switch(self.read.address):
            for name, value in live.items():
                for offset in range(REGISTERS[name].size):
                    with m.Case(REGISTERS[name].address + offset):
                        m.d.comb += self.read.data.eq(value.word_select(offset, 8))
        return m
