"""The summary that ends `demo`, `capture`, `reconstruct` and `run`, as a few lines or as JSON."""

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING, Self

import typer

from lsdq.cli.console import note, out, print_json

if TYPE_CHECKING:
    from lsdq.acquisition.reconstruction import Reconstruction
    from lsdq.acquisition.round_trip import Accuracy, RoundTrip
    from lsdq.captures import Framing
    from lsdq.link import Counters
    from lsdq_model.settings import Settings

UNTRUSTED = 3
_MOST_SPANS_NAMED = 8


class Summary:
    """Each method adds one part, in both forms."""

    def __init__(self) -> None:
        self._lines: list[tuple[str, str]] = []
        self._fields: dict[str, object] = {}
        self._alarms: list[str] = []

    def device(self, name: str, counters: "Counters") -> Self:
        counts = dataclasses.asdict(counters)
        self._fields |= {"device": name, **counts}
        self._lines.append(("device", name))
        always = ("folds", "overloads", "resends")
        shown = (f"{count:,} {key.replace('_', ' ')}" for key, count in counts.items() if count or key in always)
        self._lines.append(("counted", ", ".join(shown)))
        return self

    def settings(self, settings: "Settings", framing: "Framing") -> Self:
        bandwidth = framing.bandwidth * framing.converter_rate
        chirp_rate = -settings.chirp * framing.converter_rate**2 / math.pi + 0.0
        self._fields |= {
            "settings": dataclasses.asdict(settings)
            | {"osr": framing.osr, "scale": framing.scale, "bandwidth_hz": bandwidth, "chirp_rate": chirp_rate},
            "rate": framing.input_rate,
            "input_samples": framing.input_length,
            "converter_samples": framing.samples,
        }
        parts = [
            f"order {settings.order}",
            f"weight {settings.weight:g}" if settings.order == 2 else "",
            f"λ {settings.threshold:.4g}" if settings.fold else "no fold",
            f"hysteresis {settings.hysteresis:.4g}" if settings.hysteresis else "",
            f"osr {framing.osr}",
            f"bandwidth {bandwidth:g} Hz" if bandwidth < framing.input_rate / 2 else "full band",
            f"chirp rate {chirp_rate:g} Hz/s" if chirp_rate else "",
        ]
        self._lines.append(("settings", ", ".join(filter(None, parts))))
        return self

    def recovery(self, result: "Reconstruction", method: str) -> Self:
        signal, spans = result.signal, result.unreliable
        self._fields |= {
            "method": method,
            "output_samples": len(signal.samples),
            "recovered_folds": result.folds,
            "unreliable": [dataclasses.asdict(doubt) for doubt in spans],
        }
        trust = f"{len(spans)} unreliable span{'s' * (len(spans) != 1)}" if spans else "no unreliable span"
        self._lines.append(
            ("recovered", f"{len(signal.samples):,} samples by {method}: {result.folds:,} folds, {trust}")
        )
        for doubt in spans[:_MOST_SPANS_NAMED]:
            begin, end = (signal.start_time + index / signal.rate for index in (doubt.start, doubt.stop))
            self._alarms.append(
                f"unreliable: samples {doubt.start:,} to {doubt.stop:,} ({begin:.6g} s to {end:.6g} s): {doubt.cause}"
            )
        if len(spans) > _MOST_SPANS_NAMED:
            self._alarms.append(f"unreliable: {len(spans) - _MOST_SPANS_NAMED} more spans, which --json lists")
        self._alarms += [f"remedy: {remedy}" for remedy in dict.fromkeys(doubt.remedy for doubt in spans)]
        return self

    def accuracy(self, accuracy: "Accuracy") -> Self:
        self._fields |= dataclasses.asdict(accuracy)
        text = f"largest error {accuracy.max_error:.2g}"
        if accuracy.snr_db is not None:
            offset_matters = accuracy.ac_snr_db is not None and accuracy.snr_db - accuracy.ac_snr_db > 0.5
            without = f" ({accuracy.ac_snr_db:.1f} dB without the input's offset)" if offset_matters else ""
            text = f"SNR {accuracy.snr_db:.1f} dB{without}, {text}"
        self._lines.append(("error", text))
        return self

    def round_trip(self, trip: "RoundTrip", method: str) -> Self:
        self.device(trip.device, trip.counters).settings(trip.settings, trip.framing)
        return self.recovery(trip, method).accuracy(trip.accuracy)

    def files(self, **files: Path | None) -> Self:
        written = {role: str(path) for role, path in files.items() if path is not None}
        self._fields |= written
        self._lines.append(("wrote", ", ".join(written.values())))
        return self

    def finish(self, *, as_json: bool, **fields: object) -> None:
        """Print it, with more `fields` for scripts, and exit with 3 if a span can't be trusted."""
        if as_json:
            print_json(self._fields | fields)
        else:
            for label, text in self._lines:
                out.print(f"{label:<10} {text}")
        for alarm in self._alarms:
            note(alarm)
        if self._alarms:
            raise typer.Exit(UNTRUSTED)
