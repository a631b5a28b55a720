"""The FIR decimator."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import keep
from lsdq_gateware.converter.layouts import shape
from lsdq_gateware.link.ram import block_ram
from lsdq_gateware.receiver import layouts
from lsdq_gateware.receiver.pipeline import WIDE_PRODUCT_STAGES, delayed, wide_product
from lsdq_model.receiver import formats
from lsdq_model.receiver.fir import COEFFICIENTS, FIRST_NEWEST, PRODUCT_SHIFT

_RING = 256  # samples of each rail: the taps, and a backlog
_BACKLOG = 64
_READ_STAGES = 3


class Fir(wiring.Component):
    """Lower the rate by `formats.FIR_FACTOR`, with one pair of symmetric taps in each cycle: 64 cycles for each rail.

    It starts on a word only while `may_start` is high. Samples wait in a ring meanwhile, and `has_room` falls while it
    can still take a few dozen. Twin: :class:`lsdq_model.receiver.fir.Fir`.
    """

    i: In(layouts.samples(formats.DECIMATED))
    o: Out(layouts.samples(formats.FILTERED))
    may_start: In(1)
    has_room: Out(1)

    def __init__(self, rails: int) -> None:
        self._rails = rails
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        written, wrapped = Signal(range(_RING)), Signal()
        with m.If(self.i.valid & (self.i.payload.rail == self._rails - 1)):
            m.d.sync += written.eq(written + 1)
        with m.If(written >= _RING - _BACKLOG):
            m.d.sync += wrapped.eq(1)

        newest = Signal(range(_RING), init=FIRST_NEWEST - formats.FIR_FACTOR)
        ahead = Signal(signed(len(written)))
        m.d.sync += ahead.eq(written - newest)
        m.d.comb += self.has_room.eq(keep(m, ahead < _BACKLOG, "room"))

        busy, turn = Signal(), Signal(range(len(COEFFICIENTS) * self._rails))
        tap_bits = (len(COEFFICIENTS) - 1).bit_length()
        tap, rail = turn[:tap_bits], turn[tap_bits:]
        with m.If(busy):
            m.d.sync += turn.eq(turn + 1)
        with m.If(~busy | turn.all()):
            starts = self.may_start & (ahead > formats.FIR_FACTOR)
            m.d.sync += busy.eq(starts)
            with m.If(starts):
                m.d.sync += newest.eq(newest + formats.FIR_FACTOR)

        def read(place: Value, name: str) -> tuple[Value, Value]:
            """A sample and its status, `_READ_STAGES` later. Each reader has its own copy of the ring."""
            m.submodules[name] = ring = Module()
            sample, place = self.i.payload, keep(m, place[: len(written)], f"{name}_place")
            store, address, row = block_ram(ring, len(sample.value) + len(sample.status), _RING * self._rails)
            m.d.comb += [
                store.addr.eq(Cat(written, sample.rail)),
                store.data.eq(Cat(sample.value, sample.status)),
                store.en.eq(self.i.valid.replicate(len(store.en))),
                address.eq(Cat(place, keep(m, rail, f"{name}_rail"))),
            ]
            # The first words reach back before the first sample, to the end of the ring, which holds an earlier run.
            too_early = keep(m, ~wrapped & (place >= _RING - _BACKLOG), f"{name}_too_early")
            fetched = keep(m, Mux(too_early, 0, row), f"{name}_sample")
            return fetched[: len(sample.value)].as_signed(), fetched[len(sample.value) :]

        newer, newer_status = read(newest - tap, "newer")
        older, older_status = read(newest - (formats.FIR_TAPS - 1) + tap, "older")
        m.submodules.table = table = memory.Memory(
            shape=shape(formats.COEFFICIENT), depth=len(COEFFICIENTS), init=COEFFICIENTS
        )
        coefficient = table.read_port()
        m.d.comb += coefficient.addr.eq(delayed(m, tap, _READ_STAGES - 1, "tap"))
        product = wide_product(m, newer + older, coefficient.data, "product")

        latency = _READ_STAGES + WIDE_PRODUCT_STAGES
        first = delayed(m, tap == 0, latency, "first")
        flags = delayed(m, newer_status | older_status, WIDE_PRODUCT_STAGES, "flags")
        total, status = Signal(signed(formats.FILTERED.width + PRODUCT_SHIFT), reset_less=True), self.o.payload.status
        m.d.sync += [total.eq(Mux(first, 0, total) + product), status.eq(Mux(first, 0, status) | flags)]
        m.d.comb += [
            self.o.payload.value.eq(total[PRODUCT_SHIFT:]),
            self.o.payload.rail.eq(delayed(m, rail.any(), latency + 1, "rail")),
            self.o.valid.eq(delayed(m, tap.all(), latency + 1, "last", reset=True)),
        ]
        return m
