# amaranth: UnusedElaboratable=no
"""What every bitstream has: the ports that a board wires up, and the link behind its UART pins."""

from amaranth import Module, ResetInserter, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.link.bit_clock import BitClock
from lsdq_gateware.link.buffers import ResendBuffer, SampleBuffer
from lsdq_gateware.link.framing import Deframer, Framer
from lsdq_gateware.link.indicators import Indicators
from lsdq_gateware.link.register_file import RegisterFile
from lsdq_gateware.link.replies import Reporter
from lsdq_gateware.link.requests import Dispatcher
from lsdq_gateware.link.uart import Receiver, Transmitter
from lsdq_gateware.pins.layouts import LEVELS
from lsdq_model import protocol
from lsdq_model.features import Feature
from lsdq_model.registers import image_size
from lsdq_model.settings import SettingsError


class Shell(wiring.Component):
    """Speaks the protocol of docs/reference/protocol.md, in the `sync` domain. A subclass puts its work inside.

    `rx` is the raw pin. `alive`, `traffic` and `overload` can drive LEDs. `board` is the name given to the host.
    `pins_in` are the four raw inputs, and each bit of `pins_out` is to be driven only while that of `pins_driven` is
    high. `running` is high during a run. The buffers hold `input_depth` samples (a power of two) and `output_depth`
    bytes.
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
        self, clock_hz: float, baud: int, board: str, features: Feature, *, input_depth: int, output_depth: int
    ) -> None:
        self._bit_clock = BitClock.derive(clock_hz, baud)
        if not board.isascii() or len(board) > protocol.BOARD_NAME_SIZE:
            raise SettingsError(f"a board's name is up to {protocol.BOARD_NAME_SIZE} ASCII characters, not {board!r}")
        self.clock_hz, self.baud, self.board, self.features = round(clock_hz), baud, board, features
        self._samples = SampleBuffer(input_depth)
        self._bits = ResendBuffer(output_depth)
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
        m.submodules.uart = receiver = Receiver(self._bit_clock)
        m.submodules.deframer = deframer = Deframer()
        m.submodules.dispatcher = dispatcher = Dispatcher(short_words=Feature.PINS in self.features)
        m.submodules.registers = registers = RegisterFile(self.features)
        m.submodules.samples = ResetInserter(registers.stopped)(samples)
        m.submodules.bits = ResetInserter(registers.stopped)(bits)
        m.submodules.reporter = reporter = Reporter(self._identity(), image_size(self.features), report_interval)
        m.submodules.framer = framer = Framer()
        m.submodules.transmitter = transmitter = Transmitter(self._bit_clock)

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
        trouble = self._connect(m, registers)

        m.d.comb += [
            receiver.rx.eq(self.rx),
            self.tx.eq(transmitter.tx),
            dispatcher.run.eq(registers.run),
            dispatcher.received.eq(samples.received),
            self.running.eq(~registers.stopped),
            bits.hold.eq(reporter.sending_bits),
        ]
        m.d.comb += [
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
        self._light(m, request=deframer.o.valid, trouble=trouble)
        return m

    def _light(self, m: Module, *, request: Value, trouble: Value) -> None:
        m.submodules.indicators = indicators = Indicators(self.clock_hz)
        m.d.comb += [
            indicators.request.eq(request),
            indicators.overloaded.eq(trouble),
            self.alive.eq(indicators.alive),
            self.traffic.eq(indicators.traffic),
            self.overload.eq(indicators.overload),
        ]

    def _connect(self, m: Module, registers: RegisterFile) -> Value:
        """Add what goes between the buffers, the registers and the pins. Returns when to light `overload`."""
        raise NotImplementedError
