"""The eight pins, between the link's buffers and the converter."""

from amaranth import Cat, EnableInserter, Module, Mux, ResetInserter, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.layouts import SAMPLE, SETTINGS
from lsdq_gateware.pins.divider import Divider
from lsdq_gateware.pins.layouts import LEVELS, PIN_COUNTERS, PIN_SETTINGS
from lsdq_gateware.pins.pads import Pads
from lsdq_gateware.pins.passes import Passes
from lsdq_gateware.pins.player import Player
from lsdq_gateware.pins.recorder import Blocker, Sampler
from lsdq_model.pins import BLOCK_SIZE
from lsdq_model.protocol import SEQUENCE_WIDTH
from lsdq_model.settings import SettingsError


class Header(wiring.Component):
    """Plays, records or does both. With neither set, samples and bits pass through and no pin is driven::

        samples -> to_converter ... from_converter -> Player -> outputs
        inputs -> Pads -> Sampler -> Blocker -> bits

    `inputs` are raw pins. `received` and `freed` are the counts of the input buffer and of the output buffer, which
    has `output_depth` bytes. `restart` is for the converter. `lost` is high after an underrun, and during an overrun.
    """

    samples: In(stream.Signature(SAMPLE))
    to_converter: Out(stream.Signature(SAMPLE))
    from_converter: In(stream.Signature(8))
    bits: Out(stream.Signature(8))

    inputs: In(LEVELS)
    outputs: Out(LEVELS)
    driven: Out(LEVELS)

    settings: In(PIN_SETTINGS)
    interpolation_log2: In(SETTINGS["interpolation_log2"].shape)
    stopped: In(1)
    received: In(SEQUENCE_WIDTH)
    freed: In(SEQUENCE_WIDTH)
    restart: Out(1)
    counters: Out(PIN_COUNTERS)
    lost: Out(1)

    def __init__(self, output_depth: int) -> None:
        if output_depth <= 2 * BLOCK_SIZE:
            raise SettingsError(f"the pins need an output buffer deeper than {2 * BLOCK_SIZE}, not {output_depth}")
        self._output_depth = output_depth
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        settings = self.settings
        playing, recording = settings.play, settings.record_rails.any()

        # Without its enable a block would cost the virtual board time in every run.
        m.submodules.divider = divider = self._during_run(playing | recording, Divider())
        m.d.comb += divider.period.eq(settings.divider)

        m.submodules.pads = pads = EnableInserter(playing | recording)(Pads())
        m.d.comb += [
            pads.inputs.eq(self.inputs),
            pads.own_clock.eq(self.outputs.clock),
            pads.external.eq(settings.record_on_clock_in),
            pads.falling_edge.eq(settings.falling_edge),
        ]

        # Their rising edge is our falling one: the next sample then has nearly a whole period to arrive.
        player = self._play(m, playing, Mux(settings.play_on_clock_in, ~pads.clock_in, divider.clock))
        blocker = self._record(m, recording, pads)

        m.d.comb += self.outputs.eq(Mux(playing, player.pins.as_value(), divider.clock))
        with m.If(~self.stopped):
            m.d.comb += self.driven.eq(playing.replicate(LEVELS.size))
            m.d.comb += self.driven.clock.eq(playing | recording & ~settings.record_on_clock_in)

        with m.If(playing):
            m.d.comb += self.from_converter.ready.eq(player.i.ready)
        with m.Else():
            m.d.comb += [self.from_converter.ready.eq(self.bits.ready), self.bits.valid.eq(self.from_converter.valid)]
        m.d.comb += self.bits.payload.eq(Mux(recording, blocker.o.payload, self.from_converter.payload))
        with m.If(recording):
            m.d.comb += self.bits.valid.eq(blocker.o.valid)

        m.d.comb += self.counters.eq(Cat(getattr(player, name) for name in PIN_COUNTERS.members))
        m.d.comb += self.lost.eq(playing & player.underruns.any() | blocker.overrun)
        return m

    def _during_run(self, enabled: Value, block: wiring.Component) -> wiring.Component:
        return ResetInserter(self.stopped)(EnableInserter(enabled)(block))

    def _play(self, m: Module, playing: Value, clock: Value) -> Player:
        m.submodules.passes = passes = self._during_run(playing, Passes())
        m.submodules.player = player = self._during_run(playing, Player())

        admitted = ~(playing & passes.closed)
        m.d.comb += [
            self.to_converter.payload.eq(self.samples.payload),
            self.to_converter.valid.eq(self.samples.valid & admitted),
            self.samples.ready.eq(self.to_converter.ready & admitted),
        ]
        m.d.comb += [
            passes.length.eq(self.settings.length),
            passes.repeat.eq(self.settings.repeat),
            passes.interpolation_log2.eq(self.interpolation_log2),
            passes.sample_in.eq(self.samples.valid & self.samples.ready),
            passes.byte_out.eq(player.i.valid & player.i.ready),
            self.restart.eq(self.stopped | passes.restart),
        ]
        m.d.comb += [
            player.i.payload.bits.eq(self.from_converter.payload),
            player.i.payload.first.eq(passes.first),
            player.i.valid.eq(self.from_converter.valid),
            player.clock.eq(clock),
            player.complete.eq(passes.complete),
        ]
        with m.If(self.stopped):
            m.d.sync += player.preloaded.eq(0)
        with m.Elif(playing & (self.received == self.settings.preload)):
            m.d.sync += player.preloaded.eq(1)
        return player

    def _record(self, m: Module, recording: Value, pads: Pads) -> Blocker:
        m.submodules.sampler = sampler = self._during_run(recording, Sampler())
        m.submodules.blocker = blocker = self._during_run(recording, Blocker(self._output_depth))
        m.d.comb += [sampler.pins.eq(pads.levels), sampler.edge.eq(pads.edge), sampler.settings.eq(self.settings)]
        m.d.comb += blocker.freed.eq(self.freed)
        wiring.connect(m, sampler.o, blocker.i)
        return blocker
