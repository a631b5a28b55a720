"""The receiver's bitstream: bits in on the pins, and words out as I²S and over the link."""

from collections.abc import Mapping

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value, ValueLike
from amaranth.lib import stream, wiring

from lsdq_gateware import Receiver
from lsdq_gateware.converter.plumbing import Buffer
from lsdq_gateware.link.register_file import RegisterFile
from lsdq_gateware.link.shell import Shell
from lsdq_gateware.pins.divider import Divider
from lsdq_gateware.pins.i2s import I2s
from lsdq_gateware.pins.pads import Pads
from lsdq_gateware.pins.recorder import Blocker, Splitter
from lsdq_model import pcm, protocol
from lsdq_model.features import Feature
from lsdq_model.pcm import PcmClock
from lsdq_model.receiver.settings import ReceiverSettings

# Bits come when they come, and the receiver takes them on a beat of its own.
_WAITING_BITS = 4
# The filters look as far back as they look ahead, and the latency in words is longest at the least decimation.
_WORDS_A_BIT_REACHES = 2 * ReceiverSettings().latency // ReceiverSettings().decimation


class ReceiverTop(Shell):
    """Runs from power-up with `settings` and `clock`. A host may put others in force for the length of a run::

        pins_in -> Pads -> Receiver -+-> I2s -> pins_out
                                     +-> Splitter -> Blocker -> the link

    With given folds, imag_in and start_in are the strobes up and down, and are read with each bit.
    `overload` shows any flagged word, and any overrun. The link's buffer holds `output_depth` bytes. With None there
    is no link, and the settings are constants, which takes about a third less logic.
    """

    def __init__(
        self,
        settings: ReceiverSettings,
        clock: PcmClock,
        *,
        clock_hz: float,
        baud: int,
        board: str,
        states_per_clock: int,
        output_depth: int | None,
    ) -> None:
        pcm.check_fits_pins(settings)
        self._built_in = pcm.pcm_words(settings, clock)
        states = pcm.states_for(states_per_clock, settings.rails)
        self._receiver = Receiver(folds=settings.folds, rails=settings.rails, states_per_clock=states)
        self._build = pcm.Build(settings.folds, settings.rails, self._receiver.cycles_per_bit)
        self._has_link = output_depth is not None
        # No samples come in, so their buffer is the least that there can be.
        super().__init__(clock_hz, baud, board, Feature.RECEIVER, input_depth=2, output_depth=output_depth or 2)

    def _identity(self) -> bytes:
        fields = self._build._asdict() | {"folds": pcm.FOLD_SOURCES.index(self._build.folds)}
        return super()._identity() + protocol.RECEIVER_BUILD.pack(**fields)

    def elaborate(self, platform: object) -> Module:
        if self._has_link:
            return super().elaborate(platform)
        m = Module()
        m.d.comb += [self.tx.eq(1), self.running.eq(0)]
        words, status = self._receive(m, self._built_in, restart=Const(0))
        self._light(m, request=Const(0), trouble=words.valid & words.ready & status.any())
        return m

    def _connect(self, m: Module, registers: RegisterFile) -> Value:
        hosted, hosted_before = registers.settings.pcm, Signal()
        in_force = {name: Mux(hosted, registers.settings[name], word) for name, word in self._built_in.items()}
        # At rest while a host writes its settings, and again for a moment when it leaves.
        restart = Signal(init=1)
        m.d.sync += [hosted_before.eq(hosted), restart.eq(hosted & registers.stopped | hosted_before & ~hosted)]
        words, status = self._receive(m, in_force, restart)
        taken = words.valid & words.ready

        m.submodules.splitter = splitter = ResetInserter(restart)(Splitter(pcm.sample_size(self._build.rails)))
        m.submodules.blocker = blocker = ResetInserter(restart | ~hosted)(Blocker(self._bits.capacity + 1))
        wiring.connect(m, splitter.o, blocker.i)
        m.d.comb += [
            splitter.i.payload.eq(Cat(words.payload.words, status)),
            splitter.i.valid.eq(taken),
            blocker.freed.eq(self._bits.freed),
            self._bits.i.payload.eq(blocker.o.payload),
            self._bits.i.valid.eq(blocker.o.valid & hosted & ~restart),
        ]
        return taken & status.any() | blocker.overrun

    def _receive(self, m: Module, in_force: Mapping[str, ValueLike], restart: Value) -> tuple[stream.Interface, Value]:
        """All from the input pins to the output pins. Returns the words on their way to the I²S, and their status."""
        afresh = ResetInserter(restart)
        m.submodules.divider = divider = afresh(Divider())
        m.submodules.pads = pads = Pads()
        m.submodules.receiver = receiver = self._receiver
        m.submodules.i2s = i2s = afresh(I2s())
        m.d.comb += [
            divider.period.eq(in_force["pcm_divider"]),
            pads.inputs.eq(self.pins_in),
            pads.own_clock.eq(divider.clock),
            pads.external.eq(in_force["pcm_on_clock_in"]),
            pads.falling_edge.eq(in_force["pcm_falling_edge"]),
            receiver.restart.eq(restart),
            *(receiver.settings[name].eq(in_force[f"pcm_{name}"]) for name in receiver.settings.shape().members),
        ]
        status = self._feed(m, pads, restart)
        m.d.comb += [
            i2s.i.payload.left.eq(receiver.o.payload.words[0]),
            i2s.i.payload.right.eq(receiver.o.payload.words[-1]),
            i2s.i.payload.flag.eq(status.any()),
            i2s.i.valid.eq(receiver.o.valid),
            receiver.o.ready.eq(i2s.i.ready),
            i2s.clock.eq(pads.clock),
            i2s.decimation_log2.eq(in_force["pcm_decimation_log2"]),
            self.pins_out.eq(Cat(divider.clock, i2s.sck, i2s.ws, i2s.sd)),
            self.pins_driven.eq(Cat(~pads.external, Const(0b111))),
        ]
        return receiver.o, status

    def _feed(self, m: Module, pads: Pads, restart: Value) -> Value:
        """Give the receiver what the pins hold at each edge. Returns the status of the word that it offers."""
        receiver, pins = self._receiver, pads.levels
        m.submodules.waiting = waiting = ResetInserter(restart)(Buffer(receiver.i.payload.shape(), depth=_WAITING_BITS))
        wiring.connect(m, waiting.o, receiver.i)
        bit = waiting.i.payload
        m.d.comb += [waiting.i.valid.eq(pads.edge), bit.bits.eq(Cat(pins.real, pins.imag))]
        if self._build.folds == "given":
            m.d.comb += [bit.up.eq(pins.imag), bit.down.eq(pins.start)]

        tainted = Signal(range(_WORDS_A_BIT_REACHES + 1))
        with m.If(restart):
            m.d.sync += tainted.eq(0)
        with m.Elif(waiting.i.valid & ~waiting.i.ready):
            m.d.sync += tainted.eq(_WORDS_A_BIT_REACHES)
        with m.Elif(receiver.o.valid & receiver.o.ready & tainted.any()):
            m.d.sync += tainted.eq(tainted - 1)
        return Value.cast(receiver.o.payload.status) | Mux(tainted.any(), pcm.BITS_DROPPED, 0)
