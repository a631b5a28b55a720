"""The registers of :mod:`lsdq_model.registers`."""

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_model.registers import IMAGE_SIZE, LOSSES, REGISTERS, STOPPED, Access
from lsdq_model.settings import WORD_WIDTHS

# One bit more than a request's address, so that a long write runs off the end and does not wrap onto `run`.
WRITE = data.StructLayout({"address": 9, "data": 8})


class RegisterFile(wiring.Component):
    """Takes writes a byte at a time, counts the pulses on `losses`, and shows all the registers as `image`.

    Settings are written only while `stopped`. The loss counters clear when a run starts, and stop at their top.
    """

    write: In(stream.Signature(WRITE, always_ready=True))
    folds: In(REGISTERS["folds"].width)
    overloads: In(REGISTERS["overloads"].width)
    losses: In(data.StructLayout(dict.fromkeys(LOSSES, 1)))
    run: Out(REGISTERS["run"].width, init=STOPPED)
    stopped: Out(1, init=1)
    settings: Out(data.StructLayout(WORD_WIDTHS._asdict()))
    image: Out(data.ArrayLayout(8, IMAGE_SIZE))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        values = {"run": self.run, "folds": self.folds, "overloads": self.overloads}
        values |= {name: Signal(REGISTERS[name].width, name=name) for name in (*WORD_WIDTHS._fields, *LOSSES)}
        m.d.comb += [self.settings[name].eq(values[name]) for name in WORD_WIDTHS._fields]

        address, byte = self.write.payload.address, self.write.payload.data
        starting = Signal()
        m.d.sync += starting.eq(0)
        with m.If(self.write.valid & (address == REGISTERS["run"].address)):
            m.d.sync += [self.run.eq(byte), self.stopped.eq(byte == STOPPED)]
            m.d.sync += starting.eq(self.stopped & (byte != STOPPED))

        for name, register in REGISTERS.items():
            for offset in range(register.size):
                part = values[name][8 * offset : 8 * offset + 8]
                m.d.comb += self.image[register.address + offset].eq(part)
                if register.access is Access.SETTING:
                    with m.If(self.write.valid & self.stopped & (address == register.address + offset)):
                        m.d.sync += part.eq(byte)

        for name in LOSSES:
            with m.If(starting):
                m.d.sync += values[name].eq(0)
            with m.Elif(self.losses[name] & ~values[name].all()):
                m.d.sync += values[name].eq(values[name] + 1)
        return m
