"""What `play` and `record` share: their options, and their parts of the summary."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Self

import typer

from lsdq.cli.summary import Summary

if TYPE_CHECKING:
    from lsdq.pins.pcm import PcmRecording
    from lsdq.pins.playing import Playback
    from lsdq.pins.recording import Recording

PinPortOption = Annotated[str, typer.Option(help="A serial device or pyserial URL, or 'sim' (a virtual ULX3S).")]
ExternalClockFlag = Annotated[
    bool, typer.Option("--external-clock", help="Your circuit gives the clock, on clock_in, at about the bit rate.")
]

_MOST_SPANS_NAMED = 8


class PinSummary(Summary):
    def clock(self, bit_rate: float, wanted: float, *, external: bool) -> Self:
        self._fields |= {"bit_rate": bit_rate, "external_clock": external}
        text = f"{bit_rate:,.2f}".removesuffix(".00") + " Hz"
        if external:
            text += " as stated, from clock_in"
        elif not math.isclose(bit_rate, wanted, rel_tol=1e-6):
            text += f", the nearest that the board makes to {wanted:,.0f} Hz ({100 * (bit_rate / wanted - 1):+.3g} %)"
        self._lines.append(("clock", text))
        return self

    def playback(self, played: "Playback") -> Self:
        count, first = played.underruns, played.first_underrun
        self._fields |= {"underruns": count, "first_underrun": first}
        self._lines.append(("played", f"{played.framing.samples:,} samples a pass, {_counted(count, 'underrun')}"))
        if first is not None:
            self._alarms += [
                f"underrun: the first came after sample {first:,} ({first / played.bit_rate:.6g} s). The pins gave "
                "alternating bits until samples came again, so all that follows is late",
                "remedy: lower --bit-rate, shorten the serial port's latency, or close other programs",
            ]
        return self

    def bits(self, made: "Recording") -> Self:
        return self._recording(made, made.capture.samples, made.bit_rate)

    def words(self, made: "PcmRecording") -> Self:
        settings, rate = made.settings, made.signal.rate
        self._recording(made, len(made.signal.samples), rate)
        folds = "no fold" if settings.folds == "none" else f"folds {settings.folds}, λ {settings.threshold:.4g}"
        self.line(
            "receiver",
            f"{folds}, decimation {settings.decimation}, output at {rate:,.10g} Hz",
            settings=asdict(settings),
            rate=rate,
            unreliable=[{"start": start, "stop": stop, "cause": cause} for start, stop, cause in made.flagged],
        )
        self._name_spans("unreliable", [(start, stop, f": {cause}") for start, stop, cause in made.flagged], rate)
        self._alarms += [f"remedy: {remedy}" for remedy in made.remedies()]
        return self

    def _name_spans(self, label: str, spans: list[tuple[int, int, str]], rate: float) -> None:
        self._alarms += [
            f"{label}: samples {start:,} to {stop:,} ({start / rate:.6g} s to {stop / rate:.6g} s){remark}"
            for start, stop, remark in spans[:_MOST_SPANS_NAMED]
        ]
        if len(spans) > _MOST_SPANS_NAMED:
            self._alarms.append(f"{label}: {len(spans) - _MOST_SPANS_NAMED} more spans, which --json lists")

    def _recording(self, made: "Recording | PcmRecording", samples: int, rate: float) -> Self:
        gaps = made.gaps
        lost = sum(stop - start for start, stop in gaps)
        self._fields |= {"device": made.device, "resends": made.counters.resends}
        self._lines.append(("device", f"{made.device}, {_counted(made.counters.resends, 'resend')}"))
        self._fields |= {"samples": samples, "overruns": len(gaps), "lost_samples": lost, "gaps": gaps}
        self._lines.append(
            ("recorded", f"{samples:,} samples ({samples / rate:.6g} s), {_counted(len(gaps), 'overrun')}")
        )
        self._name_spans("overrun", [(start, stop, " were lost") for start, stop in gaps], rate)
        if gaps:
            self._alarms.append(
                "remedy: lower the bit rate, shorten the serial port's latency, or close other programs"
            )
        return self


def _counted(count: int, what: str) -> str:
    return f"{count:,} {what}{'s' * (count != 1)}" if count else f"no {what}"
