"""Composes the board's replies."""

from amaranth import Array, Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.link.framing import REPLY_TOKEN
from lsdq_gateware.link.register_file import READ
from lsdq_gateware.link.requests import REPLIES
from lsdq_model.protocol import BITS_HEADER, HEADER, MAX_BITS, Reply

STATUS = data.StructLayout({field.name: 8 * field.size for field in BITS_HEADER.fields if field.name != "kind"})


class Reporter(wiring.Component):
    """Sends the replies that were `asked` for, and BITS unasked when there are `bits` or a sample was `consumed`.

    Requests that come while a reply is owed share it. `status` is captured whole as a reply starts, which it does not
    while `status` is `changing`. BITS replies start at least `interval` clocks apart, and end when `bits` runs dry.
    """

    asked: In(REPLIES)
    consumed: In(1)
    status: In(STATUS)
    changing: In(1)
    registers: Out(READ)
    bits: In(stream.Signature(8))
    sending_bits: Out(1)
    o: Out(stream.Signature(REPLY_TOKEN))

    def __init__(self, identity: bytes, image_size: int, interval: int) -> None:
        self._identity = identity
        self._image_size = image_size
        self._interval = interval
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        owed = Signal(REPLIES)
        header = Signal(8 * BITS_HEADER.size, reset_less=True)
        in_body = Signal()
        index = Signal(range(MAX_BITS + 1))  # counts the header's bytes, and then the body's
        m.d.comb += self.registers.address.eq(index)
        pause = Signal(range(self._interval + 1))
        with m.If(pause != 0):
            m.d.sync += pause.eq(pause - 1)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        def begin(reply: Reply) -> None:
            m.d.sync += [header.eq(Cat(Const(reply, 8), self.status)), owed[reply.name].eq(0)]
            m.next = reply.name

        def send(header_size: int, body: Value, more: Value) -> None:
            with m.If(~self.o.valid):
                m.d.sync += [self.o.valid.eq(1), self.o.payload.end.eq(0), index.eq(index + 1)]
                with m.If(~in_body):
                    m.d.sync += [self.o.payload.data.eq(header), header.eq(header[8:])]
                    with m.If(index == header_size - 1):
                        m.d.sync += [in_body.eq(1), index.eq(0)]
                with m.Else():
                    m.d.sync += self.o.payload.data.eq(body)
                    with m.If(~more):
                        m.d.sync += [self.o.payload.end.eq(1), in_body.eq(0), index.eq(0)]
                        m.next = "idle"

        with m.FSM():
            with m.State("idle"), m.If(~self.changing):
                with m.If(owed[Reply.IDENTITY.name]):
                    begin(Reply.IDENTITY)
                with m.Elif(owed[Reply.REGISTERS.name]):
                    begin(Reply.REGISTERS)
                with m.Elif((owed[Reply.BITS.name] | self.bits.valid) & (pause == 0)):
                    begin(Reply.BITS)
                    m.d.sync += pause.eq(self._interval)
            with m.State(Reply.IDENTITY.name):
                size = len(self._identity)
                send(HEADER.size, Array(self._identity)[index[: size.bit_length()]], index != size)
            with m.State(Reply.REGISTERS.name):
                send(HEADER.size, self.registers.data, index != self._image_size)
            with m.State(Reply.BITS.name):
                room = index != MAX_BITS
                m.d.comb += self.sending_bits.eq(1)
                m.d.comb += self.bits.ready.eq(~self.o.valid & in_body & room)
                send(BITS_HEADER.size, self.bits.payload, self.bits.valid & room)

        for reply in Reply:
            with m.If(self.asked[reply.name] | (self.consumed if reply is Reply.BITS else 0)):
                m.d.sync += owed[reply.name].eq(1)
        return m
