"""How much of the serial line carries payload, with the real host against the RTL, counted in simulated clock cycles.

    python benchmarks/link.py

Only the last line, the virtual board's own speed, depends on the machine.
"""

import time
from collections.abc import Callable

import numpy as np

from lsdq.link import open_device
from lsdq.link.board_device import BoardDevice
from lsdq_model import formats, protocol
from lsdq_model.fixed import Converter
from lsdq_model.settings import Settings
from lsdq_sim.virtual_board import VirtualBoard
from lsdq_sim.virtual_board.simulated_line import Faults, SimulatedLine

LINE_BYTES = 500_000  # of payload in the busier direction, so that setting up a run hardly counts
CASES = ((256, False), (32, False), (16, True), (16, False), (1, True), (1, False))  # interpolation, and real input
CONDITIONS = ((0.002, 0.0), (0.016, 0.0), (0.002, 1e-4), (0.016, 1e-4))  # turn-around in seconds, and faults a byte


def measure(interpolation: int, real: bool, turn_around: float, fault_rate: float) -> tuple[float, float]:
    """Converter samples a simulated second, and the payload's share of the busier direction."""
    sizes = (protocol.WORD_SIZE * (1 if real else 2), interpolation / formats.SAMPLES_PER_BYTE)
    length = int(LINE_BYTES / max(sizes)) // formats.SAMPLES_PER_BYTE * formats.SAMPLES_PER_BYTE
    angle = np.arange(length) * interpolation / 1000
    words = formats.quantise(6 * (np.cos(angle) if real else np.exp(1j * angle)))
    settings = Settings(interpolation=interpolation)

    def cable(seed: int) -> Callable[[bytes], bytes]:
        return Faults(fault_rate, seed=seed) if fault_rate else bytes

    line = SimulatedLine(VirtualBoard(), turn_around=turn_around, upstream=cable(1), downstream=cable(2))
    device = BoardDevice(line)
    started = line.now()
    bits = np.concatenate(list(device.convert(settings, [words])))
    seconds = line.now() - started
    assert np.array_equal(bits, Converter(settings).process(words))
    share = length * max(sizes) * protocol.BITS_PER_BYTE / seconds / device.identity.baud
    return length * interpolation / seconds, share


def virtual_board_rate(interpolation: int) -> float:
    """Converter samples for each second of processor time, the host's and the board's together."""
    words = formats.quantise(6 * np.cos(np.arange(200_000) * interpolation / 1000))
    with open_device("sim") as device:
        started = time.process_time()
        size = sum(map(len, device.convert(Settings(interpolation=interpolation), [words])))
        return size * formats.SAMPLES_PER_BYTE / (time.process_time() - started)


def main() -> None:
    headings = [f"{turn_around * 1e3:g} ms" + (", faults" if rate else "") for turn_around, rate in CONDITIONS]
    print("M samples/s at 12 MHz and 3 Mbaud (payload's share of the busier direction), by turn-around")
    print("interpolation, input", *(f"{heading:>16}" for heading in headings))
    for interpolation, real in CASES:
        results = [measure(interpolation, real, *condition) for condition in CONDITIONS]
        cells = (f"{rate / 1e6:.3f} ({share:.0%})" for rate, share in results)
        print(f"{interpolation:>11}, {'real' if real else 'complex':7}", *(f"{cell:>16}" for cell in cells), flush=True)
    board_rate, _ = measure(32, True, 0.002, 0)
    rate = virtual_board_rate(32)
    print(f"--port sim at interpolation 32: {rate / 1e6:.2f} M samples/s of CPU, {rate / board_rate:.2f} of a board's")


if __name__ == "__main__":
    main()
