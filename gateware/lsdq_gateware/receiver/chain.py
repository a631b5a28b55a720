"""The receiver's blocks joined up."""

from amaranth import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.layouts import COUNTER
from lsdq_gateware.converter.plumbing import Buffer
from lsdq_gateware.receiver import layouts
from lsdq_gateware.receiver.cic import Cic
from lsdq_gateware.receiver.decoder import FoldDecoder
from lsdq_gateware.receiver.fir import Fir
from lsdq_gateware.receiver.pipeline import delayed
from lsdq_gateware.receiver.residue import Residue
from lsdq_gateware.receiver.scaler import Scaler
from lsdq_gateware.receiver.upchirp import StrobeDelay, Upchirp
from lsdq_model.receiver.settings import COUNTERS, Folds, cycles_per_bit


class Receiver(wiring.Component):
    """Bits in, PCM out: up-chirp, fold decoder, residue, CIC, FIR and DC blocker.

    `i` takes `bits`, one for each rail, set for +1. If `folds` is "given", the folder's `up` and `down` strobes come
    with them; if it is "blind", a Viterbi decoder finds the folds, `states_per_clock` of its 32 states at a time. A bit
    takes `cycles_per_bit` clocks. `o` gives `words` of 24 bits, one for each rail, and their `status`. Nothing is
    dropped: if `o` stalls, so does `i`, about 16 words later.

    `settings` has the fields of `lsdq_model.ReceiverSettings.words()`, and must be steady during a run. While `restart`
    is high, both streams are idle and all state and counters clear. `folds`, `unlocks`, `overloads` and `clips` count
    folds, losses of lock, bits in overload and saturated words. Twin: :class:`lsdq_model.receiver.chain.Receiver`.
    """

    def __init__(self, *, folds: Folds = "blind", rails: int = 1, states_per_clock: int = 4) -> None:
        self.cycles_per_bit = cycles_per_bit(folds, rails, states_per_clock)
        self._source, self._rails, self._states_per_clock = folds, rails, states_per_clock
        super().__init__(
            {
                "i": In(stream.Signature(layouts.bits(folds, rails))),
                "o": Out(stream.Signature(layouts.pcm(rails))),
                "settings": In(layouts.SETTINGS),
                "restart": In(1),
                **dict.fromkeys(COUNTERS, Out(COUNTER)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.upchirp = upchirp = Upchirp(self._rails)
        m.submodules.residue = residue = Residue(self._source, self._rails)
        m.submodules.cic = cic = Cic(self._rails)
        m.submodules.fir = fir = Fir(self._rails)
        m.submodules.scaler = scaler = Scaler(self._rails)
        m.submodules.words = words = Buffer(layouts.pcm(self._rails), depth=2)
        m.d.comb += [block.settings.eq(self.settings) for block in (upchirp, residue, cic, scaler)]

        is_open = fir.has_room & ~self.restart
        m.d.comb += [
            upchirp.i.payload.eq(self.i.payload.bits),
            upchirp.i.valid.eq(self.i.valid & is_open),
            self.i.ready.eq(upchirp.i.ready & is_open),
        ]
        marked, valid = (self._decode if self._source == "blind" else self._pass_on)(m, upchirp.o)

        # From here on the rails take turns. The oscillator leaves a cycle free for the second.
        second = delayed(m, valid, 1, "second", reset=True) if self._rails == 2 else 0
        m.d.sync += [
            residue.i.payload.marked.eq(Mux(second, delayed(m, marked[-1].as_value(), 1, "imag"), marked[0])),
            residue.i.payload.rail.eq(second),
            residue.i.valid.eq(valid | second),
        ]
        wiring.connect(m, residue.o, cic.i)
        wiring.connect(m, cic.o, fir.i)
        wiring.connect(m, fir.o, scaler.i)

        # The FIR starts a word only while the buffer is empty, so there is room for that one and the one before it.
        m.d.comb += [
            fir.may_start.eq(~words.o.valid),
            words.i.payload.eq(scaler.o.payload),
            words.i.valid.eq(scaler.o.valid),
            self.o.payload.eq(words.o.payload),
            self.o.valid.eq(words.o.valid & ~self.restart),
            words.o.ready.eq(self.o.ready),
        ]
        m.d.comb += [getattr(self, name).eq(getattr(scaler if name == "clips" else residue, name)) for name in COUNTERS]
        return ResetInserter(self.restart)(m)

    def _decode(self, m: Module, bits: stream.Interface) -> tuple[list[data.View], Value]:
        """Each rail has its own decoder, and they keep in step."""
        decoders = [FoldDecoder(self._states_per_clock) for _ in range(self._rails)]
        for rail, decoder in enumerate(decoders):
            m.submodules[f"decoder_{rail}"] = decoder
            m.d.comb += [decoder.i.payload.eq(bits.payload[rail]), decoder.i.valid.eq(bits.valid)]
            m.d.comb += decoder.settings.eq(self.settings)
        m.d.comb += bits.ready.eq(decoders[0].i.ready)
        return [decoder.o.payload for decoder in decoders], decoders[0].o.valid

    def _pass_on(self, m: Module, bits: stream.Interface) -> tuple[list[data.View], Value]:
        """The bits as they are, with the folder's strobes if there are any."""
        marked = [Signal(layouts.MARKED, name=f"marked_{rail}") for rail in range(self._rails)]
        m.d.comb += [bits.ready.eq(1), *(one.bit.eq(bit) for one, bit in zip(marked, bits.payload, strict=True))]
        for rail in range(self._rails if self._source == "given" else 0):
            m.submodules[f"strobes_{rail}"] = strobes = StrobeDelay()
            m.d.comb += [
                strobes.up.eq(self.i.payload.up[rail]),
                strobes.down.eq(self.i.payload.down[rail]),
                strobes.take.eq(self.i.valid & self.i.ready),
                strobes.settings.eq(self.settings),
                marked[rail].marks.move.eq(strobes.move),
            ]
        return marked, bits.valid
