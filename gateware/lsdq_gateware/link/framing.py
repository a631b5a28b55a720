"""Between messages and the bytes on the line: COBS, CRC-32 and the delimiter."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.link.crc import RESIDUE, SerialCrc
from lsdq_gateware.link.ram import block_ram
from lsdq_model.protocol import CRC_SIZE, HEADER, MAX_MESSAGE

REQUEST_BYTE = data.StructLayout({"data": 8, "last": 1})
# A reply's length is not known until its source runs dry, so its end is a token of its own, with no data.
REPLY_TOKEN = data.StructLayout({"data": 8, "end": 1})


class Deframer(wiring.Component):
    """Holds each frame until its CRC is known, then gives its message at a byte a clock, or pulses `damaged`.

    Bytes must come at least 32 clocks apart, as they do from the UART. A message is then out before the shortest
    frame can follow it, so one buffer serves and nothing can overflow.
    Twin: :func:`lsdq_model.protocol.decode_request`.
    """

    i: In(stream.Signature(8, always_ready=True))
    o: Out(stream.Signature(REQUEST_BYTE, always_ready=True))
    damaged: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = SerialCrc()
        store, read_address, row = block_ram(m, 8, 256, small=True)

        too_long = MAX_MESSAGE + CRC_SIZE + 1
        length = Signal(range(too_long + 1))
        in_frame = Signal()
        until_code = Signal(8, init=1)
        at_code = until_code == 1
        decoded = Mux(at_code, 0, self.i.payload)
        m.d.comb += [store.addr.eq(length), store.data.eq(decoded), crc.i.payload.eq(decoded)]

        replaying = Signal()
        last_address = Signal(8)
        m.d.comb += self.o.payload.data.eq(row)
        m.d.sync += [self.o.valid.eq(replaying), self.o.payload.last.eq(read_address == last_address)]
        with m.If(replaying):
            m.d.sync += [read_address.eq(read_address + 1), replaying.eq(read_address != last_address)]

        m.d.sync += self.damaged.eq(0)
        with m.If(self.i.valid & (self.i.payload == 0)):
            m.d.comb += crc.clear.eq(1)
            m.d.sync += [in_frame.eq(0), length.eq(0), until_code.eq(1)]
            fits = ~length.matches(*range(HEADER.size + CRC_SIZE), too_long)
            with m.If(at_code & fits & (crc.remainder == RESIDUE)):
                m.d.sync += [replaying.eq(1), read_address.eq(0), last_address.eq(length - CRC_SIZE - 1)]
            with m.Else():
                m.d.sync += self.damaged.eq(in_frame)
        with m.Elif(self.i.valid):
            m.d.sync += [in_frame.eq(1), until_code.eq(Mux(at_code, self.i.payload, until_code - 1))]
            with m.If(in_frame & (length != too_long)):
                m.d.comb += [store.en.eq(1), crc.i.valid.eq(1)]
                m.d.sync += length.eq(length + 1)
        return m


class Framer(wiring.Component):
    """Sends a message, its CRC, one code and the delimiter. Each zero becomes the distance back to the one before.

    Twin: :func:`lsdq_model.protocol.encode_reply`.
    """

    i: In(stream.Signature(REPLY_TOKEN))
    o: Out(stream.Signature(8))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = SerialCrc()

        plain = Signal(8)
        distance = Signal(8, init=1)
        crc_bytes_sent = Signal(range(CRC_SIZE))
        sent = self.o.valid & self.o.ready
        m.d.comb += self.o.payload.eq(Mux(plain == 0, distance, plain))
        with m.If(sent):
            m.d.sync += distance.eq(Mux(plain == 0, 1, distance + 1))

        with m.FSM():
            with m.State("message"):
                m.d.comb += [plain.eq(self.i.payload.data), crc.i.payload.eq(plain), crc.i.valid.eq(sent)]
                with m.If(self.i.valid & self.i.payload.end):
                    m.d.comb += self.i.ready.eq(1)
                    m.next = "crc"
                with m.Else():
                    m.d.comb += [self.o.valid.eq(self.i.valid & crc.i.ready), self.i.ready.eq(sent)]
            with m.State("crc"):
                # Feeding the CRC its own low byte cancels the feedback, which leaves a plain shift by one byte.
                m.d.comb += [plain.eq(~crc.remainder[:8]), crc.i.payload.eq(~plain), crc.i.valid.eq(sent)]
                m.d.comb += self.o.valid.eq(crc.i.ready)
                with m.If(sent):
                    m.d.sync += crc_bytes_sent.eq(crc_bytes_sent + 1)
                    with m.If(crc_bytes_sent == CRC_SIZE - 1):
                        m.next = "code"
            with m.State("code"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(sent):
                    m.next = "delimiter"
            with m.State("delimiter"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(0), crc.clear.eq(1)]
                with m.If(sent):
                    m.next = "message"
        return m
