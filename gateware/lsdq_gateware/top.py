"""The whole design between two UART pins, the same on every board and in the virtual one."""

from amaranth import Const, Module, ResetInserter, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter import Datapath
from lsdq_gateware.link.bit_clock import BitClock
from lsdq_gateware.link.buffers import ResendBuffer, SampleBuffer
from lsdq_gateware.link.framing import Deframer, Framer
from lsdq_gateware.link.indicators import Indicators
from lsdq_gateware.link.register_file import RegisterFile
from lsdq_gateware.link.replies import Reporter
from lsdq_gateware.link.requests import Dispatcher
from lsdq_gateware.link.uart import Receiver, Transmitter
from lsdq_gateware.pins.header import Header
from lsdq_gateware.pins.layouts import LEVELS
from lsdq_model import protocol
from lsdq_model.features import NO_FEATURES, Feature
from lsdq_model.settings import SettingsError


class Top(wiring.Component):
    """The converter behind the protocol of docs/reference/protocol.md, in the `sync` domain.

    `rx` is the raw pin. `alive`, `traffic` and `overload` can drive LEDs. `board` is the name given to the host.
    With the pins among its `features`, `pins_in` are the four raw inputs, and each bit of `pins_out` is to be driven
    only while that of `pins_driven` is high. `running` is high during a run.

    The buffers hold `input_depth` samples (a power of two) and `output_depth` bytes; by default the link takes 20 of
    an iCE40's block RAMs, and covers 16 ms of output at 3 Mbaud. Any `datapath` with `Datapath`'s ports may be given.
    """

    rx: In(1, init=1)
    tx: Out(1, init=1)
    alive: Out(1)
    traffic: Out(1)
    overload: Out(1)
    running: Out(1)
    pins_in: In(LEVELS.size)
    pins_out: Out(LEVELS.size)
    pins_driven: Out(LEVELS.size)

    def __init__(
        self,
        *,
        clock_hz: float,
        baud: int,
        board: str,
        features: Feature = NO_FEATURES,
        input_depth: int = 512,
        output_depth: int = 6144,
        datapath: wiring.Component | None = None,
    ) -> None:
        self._bit_clock = BitClock.derive(clock_hz, baud)
        if not board.isascii() or len(board) > protocol.BOARD_NAME_SIZE:
            raise SettingsError(f"a board's name is up to {protocol.BOARD_NAME_SIZE} ASCII characters, not {board!r}")
        self.clock_hz, self.baud, self.board, self.features = round(clock_hz), baud, board, features
        self._samples = SampleBuffer(input_depth)
        self._bits = ResendBuffer(output_depth)
        self._datapath = datapath
        self._header = Header(output_depth) if Feature.PINS in features else None
        super().__init__()

    def _identity(self) -> bytes:
        identity = protocol.IDENTITY.pack(
            magic=protocol.MAGIC,
            version=protocol.VERSION,
            clock_hz=self.clock_hz,
            baud=self.baud,
            input_capacity=self._samples.capacity,
            output_capacity=self._bits.capacity,
            board=self.board.encode(),
        )
        return identity + protocol.CAPABILITIES.pack(features=self.features)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        report_interval = protocol.REPORT_INTERVAL * protocol.BITS_PER_BYTE * self.clock_hz // self.baud
        samples, bits = self._samples, self._bits
        m.submodules.receiver = receiver = Receiver(self._bit_clock)
        m.submodules.deframer = deframer = Deframer()
        m.submodules.dispatcher = dispatcher = Dispatcher(short_words=Feature.PINS in self.features)
        m.submodules.registers = registers = RegisterFile(self.features)
        m.submodules.samples = ResetInserter(registers.stopped)(samples)
        m.submodules.datapath = datapath = (
            Datapath(features=self.features) if self._datapath is None else self._datapath
        )
        m.submodules.bits = ResetInserter(registers.stopped)(bits)
        m.submodules.reporter = reporter = Reporter(self._identity(), report_interval)
        m.submodules.framer = framer = Framer()
        m.submodules.transmitter = transmitter = Transmitter(self._bit_clock)
        m.submodules.indicators = indicators = Indicators(self.clock_hz)

        for source, sink in (
            (receiver.o, deframer.i),
            (deframer.o, dispatcher.i),
            (dispatcher.write, registers.write),
            (dispatcher.acknowledge, bits.acknowledge),
            (dispatcher.samples, samples.i),
            (bits.o, reporter.bits),
            (reporter.registers, registers.read),
            (reporter.o, framer.i),
            (framer.o, transmitter.i),
        ):
            wiring.connect(m, source, sink)
        lost = self._connect_converter(m, datapath, registers)

        m.d.comb += [
            receiver.rx.eq(self.rx),
            self.tx.eq(transmitter.tx),
            dispatcher.run.eq(registers.run),
            dispatcher.received.eq(samples.received),
            datapath.settings.eq(registers.settings_for(datapath.settings)),
            self.running.eq(~registers.stopped),
            bits.hold.eq(reporter.sending_bits),
        ]
        m.d.comb += [
            registers.counters.folds.eq(datapath.folds),
            registers.counters.overloads.eq(datapath.overloads),
            registers.losses.line_errors.eq(receiver.error),
            registers.losses.damaged_requests.eq(deframer.damaged),
            registers.losses.refused_requests.eq(dispatcher.refused),
        ]
        m.d.comb += [
            reporter.asked.eq(dispatcher.asked),
            reporter.consumed.eq(samples.o.valid & samples.o.ready),
            reporter.status.serial.eq(dispatcher.serial),
            reporter.status.run.eq(registers.run),
            reporter.status.received.eq(samples.received),
            reporter.status.consumed.eq(samples.consumed),
            reporter.status.position.eq(bits.position),
            # The host takes a reply's serial number to mean that the request has had its whole effect.
            reporter.changing.eq(deframer.o.valid | bits.rewinding),
        ]
        m.d.comb += [
            indicators.request.eq(deframer.o.valid),
            indicators.overloaded.eq(datapath.overloaded | lost),
            self.alive.eq(indicators.alive),
            self.traffic.eq(indicators.traffic),
            self.overload.eq(indicators.overload),
        ]
        return m

    def _connect_converter(self, m: Module, datapath: wiring.Component, registers: RegisterFile) -> Value:
        """Put the converter between the buffers, by way of any pins. Returns whether those lost bits."""
        samples, bits, header = self._samples, self._bits, self._header
        if header is None:
            wiring.connect(m, samples.o, datapath.i)
            wiring.connect(m, datapath.o, bits.i)
            m.d.comb += datapath.restart.eq(registers.stopped)
            return Const(0)

        m.submodules.header = header
        wiring.connect(m, samples.o, header.samples)
        wiring.connect(m, header.to_converter, datapath.i)
        wiring.connect(m, datapath.o, header.from_converter)
        wiring.connect(m, header.bits, bits.i)
        m.d.comb += [
            header.settings.eq(registers.settings_for(header.settings)),
            header.interpolation_log2.eq(registers.settings.interpolation_log2),
            header.stopped.eq(registers.stopped),
            header.received.eq(samples.received),
            header.freed.eq(bits.freed),
            header.inputs.eq(self.pins_in),
            self.pins_out.eq(header.outputs),
            self.pins_driven.eq(header.driven),
            datapath.restart.eq(header.restart),
            datapath.differenced.eq(registers.settings.play),
            *(registers.counters[name].eq(header.counters[name]) for name in header.counters.shape().members),
        ]
        return header.lost
