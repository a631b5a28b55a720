"""The registers of :mod:`lsdq_model.registers`."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.link.ram import block_ram
from lsdq_model.features import Feature
from lsdq_model.registers import IMAGE_SIZE, LOSSES, REGISTERS, STOPPED, Access, Register, image_size

# One bit more than a request's address, so that a long write runs off the end and does not wrap onto `run`.
_WRITE_ADDRESS_WIDTH = 9
WRITE = data.StructLayout({"address": _WRITE_ADDRESS_WIDTH, "data": 8})
# `data` is right once `address` has been steady for a clock.
READ = wiring.Signature({"address": Out(range(IMAGE_SIZE)), "data": In(8)})


def _layout(access: Access) -> data.StructLayout:
    registers = (each for each in REGISTERS.values() if each.access is access and each.name not in LOSSES)
    return data.StructLayout({register.name: register.width for register in registers})


class RegisterFile(wiring.Component):
    """Is written and read a byte at a time, and counts the pulses on `losses`.

    Settings are written only while `stopped`. A stop clears those of a feature; the rest outlast even a reset. They
    are read from a copy in block RAM, as last written, which saves a multiplexer over all their bits. The settings
    of what is not among `features` have no effect. The loss counters clear as a run starts, and stop at their top.
    """

    write: In(stream.Signature(WRITE, always_ready=True))
    read: In(READ)
    counters: In(_layout(Access.COUNTER))
    losses: In(data.StructLayout(dict.fromkeys(LOSSES, 1)))
    run: Out(REGISTERS["run"].width, init=STOPPED)
    stopped: Out(1, init=1)
    settings: Out(_layout(Access.SETTING))

    def __init__(self, features: Feature) -> None:
        self._features = features
        super().__init__()

    def settings_for(self, port: data.View) -> Value:
        """The settings that `port` has fields for, in its order."""
        return Cat(self.settings[name] for name in port.shape().members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        address, byte = self.write.payload.address, self.write.payload.data

        writing_run = self.write.valid & (address == REGISTERS["run"].address)
        starting = Signal()
        m.d.sync += starting.eq(0)
        with m.If(writing_run):
            m.d.sync += [self.run.eq(byte), self.stopped.eq(byte == STOPPED)]
            m.d.sync += starting.eq(self.stopped & (byte != STOPPED))

        store, read_address, row = block_ram(m, 8, 1 << _WRITE_ADDRESS_WIDTH, small=True)
        m.d.comb += [store.addr.eq(address), store.data.eq(byte), store.en.eq(self.write.valid & self.stopped)]

        def setting(register: Register) -> Value:
            lasting = not register.feature
            parts = [Signal(8, name=f"{register.name}_{n}", reset_less=lasting) for n in range(register.size)]
            for part_address, part in enumerate(parts, register.address):
                with m.If(store.en & (address == part_address)):
                    m.d.sync += part.eq(byte)
            if not lasting:
                with m.If(writing_run & (byte == STOPPED)):
                    m.d.sync += Cat(parts).eq(0)
            return Cat(parts)[: register.width]

        live = {"run": self.run}  # all that is not read from the copy
        for name, register in REGISTERS.items():
            if register.feature not in self._features:
                continue
            if name in LOSSES:
                count = live[name] = Signal(register.width, name=name)
                with m.If(starting):
                    m.d.sync += count.eq(0)
                with m.Elif(self.losses[name] & ~count.all()):
                    m.d.sync += count.eq(count + 1)
            elif register.access is Access.COUNTER:
                live[name] = self.counters[name]
            elif register.access is Access.SETTING:
                m.d.comb += self.settings[name].eq(setting(register))

        asked_for = self.read.address[: (image_size(self._features) - 1).bit_length()]
        m.d.comb += [read_address.eq(asked_for), self.read.data.eq(row)]
        with m.Switch(asked_for):
            for name, value in live.items():
                for offset in range(REGISTERS[name].size):
                    with m.Case(REGISTERS[name].address + offset):
                        m.d.comb += self.read.data.eq(value[8 * offset :][:8])
        return m
