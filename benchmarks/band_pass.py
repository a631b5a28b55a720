"""One bird call through the converter, with and without a carrier: python benchmarks/band_pass.py robin.ogg OUT.png

The times and the band are those of the fourth call in "Bird Whistling, Robin, Single, 13" by InspectorJ
(freesound.org/s/456440, CC BY 3.0).
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.ticker import EngFormatter
from scipy import fft, signal

import lsdq
from lsdq.analysis.unfolding import take_excerpt
from lsdq.plots import style
from lsdq.reporting import ignore

START, STOP = 1.28, 1.58  # seconds
CARRIER, BANDWIDTH, TRANSITION = 7400, 1200, 300  # Hz
OSR = 128
RUNS = (
    ("no carrier", style.RED, lsdq.Options(osr=OSR, bandwidth=CARRIER + BANDWIDTH)),
    (f"--carrier {CARRIER}", style.BLUE, lsdq.Options(osr=OSR, bandwidth=BANDWIDTH, carrier=CARRIER)),
    ("auto", None, lsdq.Options(osr=OSR, carrier="auto")),
)


def one_call(path: str) -> lsdq.Signal:
    """Filtered as a receiver would, since a run counts the harmonics and the background that it loses as error."""
    whole = lsdq.read_signal(path)
    count, beta = signal.kaiserord(160, 2 * TRANSITION / whole.rate)
    edges = CARRIER + np.array([-1, 1]) * (BANDWIDTH - TRANSITION / 2)
    taps = signal.firwin(count | 1, edges, window=("kaiser", beta), pass_zero=False, fs=whole.rate)
    filtered = signal.oaconvolve(whole.samples, taps, mode="same")
    return lsdq.Signal(filtered[round(START * whole.rate) : round(STOP * whole.rate)], whole.rate)


def main(recording: str, picture: str) -> None:
    call, figure = one_call(recording), style.new_figure(9, 3.8)
    axes = figure.subplots()
    for label, colour, options in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            trip = lsdq.run(call, options, port="model", keep=Path(folder, "bits"), notify=print)
            rails = take_excerpt(lsdq.read_bits(Path(folder, "bits")), trip, range(trip.bits), ignore).unfolded
        result = f"{label}: SNR {trip.accuracy.snr_db:.0f} dB, {trip.counters.folds:,} folds"
        print(result)
        if colour:
            unfolded, step = np.array([1, 1j][: len(rails)]) @ rails, 2 * trip.settings.threshold
            unfolded -= step * np.round(unfolded.mean() / step)  # the excerpt starts at an unknown fold count
            window = signal.get_window(("kaiser", 18), 1 << 16)
            hertz, power = signal.welch(unfolded, trip.bit_rate, window, detrend=False, return_onesided=False)
            hertz, level = fft.fftshift(hertz) + (trip.nominal.carrier or 0), 10 * np.log10(fft.fftshift(power))
            axes.plot(hertz, level, color=colour, linewidth=1, label=result)
    axes.axvspan(CARRIER - BANDWIDTH, CARRIER + BANDWIDTH, color=style.SKY, alpha=0.2, linewidth=0)
    axes.set(xlim=(-10_000, 30_000), ylim=(-175, 0), ylabel="dB in 1 Hz")
    axes.set_title("The bits, with their folds put back", loc="left")
    axes.xaxis.set_major_formatter(EngFormatter(unit="Hz"))
    axes.legend(frameon=False)
    style.save_figure(figure, Path(picture))


if __name__ == "__main__":
    main(*sys.argv[1:])
