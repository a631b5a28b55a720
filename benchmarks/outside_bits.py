"""How fast files of bits are read, against their recovery; and `lsdq reconstruct`'s memory for 100 M and 1,000 M."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from long_runs import measure

import lsdq
from lsdq.bits.formats.scanning import scan_rows
from lsdq_model import ideal

PERIOD = 1 << 22
LENGTHS = (100_000_000, 1_000_000_000)
BIT_RATE, BANDWIDTH, OUTPUT_RATE = 1e6, 1000, 4000


def write_files(folder: Path, bits: np.ndarray) -> Iterator[tuple[str, Path, dict[str, str]]]:
    high = (bits > 0).tolist()
    changes = "".join(f"#{10 * k} 0! {bit:d}d\n#{10 * k + 5} 1!\n" for k, bit in enumerate(high))
    header = "$timescale 100 ns $end $var wire 1 ! clk $end $var wire 1 d dout $end $enddefinitions $end\n"
    for name, content, options in (
        ("packed bytes", np.packbits(high).tobytes(), {"packed_bits": "msb"}),
        ("lines of 0 and 1", b"".join(b"1\n" if bit else b"0\n" for bit in high), {}),
        ("lines of ±1", b"".join(b"1\r\n" if bit else b"-1\r\n" for bit in high), {}),
        ("numpy.savetxt", b"".join(b"%.18e\n" % bit for bit in bits), {}),
        ("VCD", (header + changes).encode(), {"clock": "clk"}),
    ):
        (folder / "bits").write_bytes(content)
        yield name, folder / "bits", options


def seconds(work, *arguments, **options) -> float:
    """The least of three, of which the first compiles."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times)


def read(path: Path, **options: str) -> int:
    return sum(map(len, lsdq.read_bits(path, bit_rate=BIT_RATE, **options).blocks()))


def compare_parsers(bits: np.ndarray) -> None:
    """Our scanner against NumPy's parser, on the rows of a SPICE run."""
    rows = [f"{k / 1e6:.10e} {1.8 * (k % 2):.10e} {bit:.10e}" for k, bit in enumerate(bits)]
    ours = seconds(scan_rows, "\n".join([*rows, ""]).encode(), -1, np.arange(3), np.full(3, 10), 0)
    print(f"numpy.loadtxt takes {seconds(np.loadtxt, rows) / ours:.1f} times as long as the scanner")


def main() -> None:
    # The tone fades in and out, so that the loop ends at rest and its bits can be repeated.
    phase = 2 * np.pi * np.arange(PERIOD) / PERIOD
    bits = ideal.modulate(3 * np.sin(phase / 2) ** 4 * np.sin(1000 * phase)).bits
    recovery = seconds(lsdq.recover, bits.astype(np.int8), bandwidth=BANDWIDTH / BIT_RATE, decimate=250)
    print(f"{'recovery':18} {PERIOD / recovery / 1e6:7.0f} M bits/s")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind, path, options in write_files(folder, bits):
            taken = seconds(read, path, **options)
            print(f"{kind:18} {PERIOD / taken / 1e6:7.0f} M bits/s, {taken / recovery:.2f} of recovery's time")
        compare_parsers(bits[:200_000])
        packed = np.packbits(bits > 0).tobytes()
        del bits
        for length in LENGTHS:
            with (folder / "long").open("wb") as file:
                file.writelines([packed] * (length // PERIOD + 1))
            rates = f"--bit-rate {BIT_RATE} --bandwidth {BANDWIDTH} --output-rate {OUTPUT_RATE} --packed-bits msb"
            taken, memory = measure("reconstruct", str(folder / "long"), *rates.split(), "-o", str(folder / "out.wav"))
            output = 8 * length * OUTPUT_RATE / BIT_RATE / 1e6
            print(f"{length // 10**6:5} M bits: {taken:.1f} s and {memory:.0f} MB, of which the result is {output:.0f}")


if __name__ == "__main__":
    main()
