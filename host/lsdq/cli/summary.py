"""The summary that ends `demo`, `capture`, `reconstruct`, `analyse` and `run`, as a few lines or as JSON."""

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import typer

from lsdq.cli.console import note, out, print_json

if TYPE_CHECKING:
    from lsdq.acquisition.round_trip import Accuracy, RoundTrip
    from lsdq.captures import Framing
    from lsdq.link import Counters
    from lsdq.reconstruction.results import Reconstruction
    from lsdq_model.settings import Settings

UNTRUSTED = 3
_MOST_SPANS_NAMED = 8


class Summary:
    """Each method adds one part, in both forms."""

    def __init__(self) -> None:
        self._lines: list[tuple[str, str]] = []
        self._fields: dict[str, object] = {}
        self._alarms: list[str] = []

    def line(self, label: str, text: str, **fields: object) -> Self:
        self._lines.append((label, text))
        return self.fields(**fields)

    def fields(self, **fields: object) -> Self:
        self._fields |= fields
        return self

    def device(self, name: str, counters: "Counters") -> Self:
        counts = dataclasses.asdict(counters)
        always = ("folds", "overloads", "resends")
        shown = (f"{count:,} {key.replace('_', ' ')}" for key, count in counts.items() if count or key in always)
        return self.line("device", name, device=name).line("counted", ", ".join(shown), **counts)

    def settings(self, settings: "Settings", framing: "Framing") -> Self:
        bandwidth = framing.bandwidth * framing.converter_rate
        band = f"bandwidth {bandwidth:g} Hz" if bandwidth < framing.input_rate / 2 else "full band"
        stated = dataclasses.asdict(settings) | {"osr": framing.osr, "scale": framing.scale, "bandwidth_hz": bandwidth}
        self._converter(stated, f"osr {framing.osr}, {band}", framing.converter_rate)
        self.fields(rate=framing.input_rate, input_samples=framing.input_length, converter_samples=framing.samples)
        return self.line("faults", str(settings.faults)) if settings.faults else self

    def reconstruction(self, result: "Reconstruction", method: str) -> Self:
        if result.settings and result.framing:
            return self.settings(result.settings, result.framing).recovery(result, method)
        nominal, rate = result.nominal, result.signal.rate
        rails = "two rails" if result.signal.samples.dtype.kind == "c" else "one rail"
        self.line("read", f"{result.bits:,} bits on {rails} at {result.bit_rate:.10g} Hz")
        stated = {name: value for name, value in nominal.per_sample().items() if name != "bandwidth"}
        band = f"bandwidth {nominal.bandwidth:g} Hz, output at {rate:.10g} Hz"
        self._converter(stated | {"bandwidth_hz": nominal.bandwidth}, band, result.bit_rate)
        return self.fields(bit_rate=result.bit_rate, converter_samples=result.bits, rate=rate).recovery(result, method)

    def _converter(self, stated: dict[str, Any], band: str, bit_rate: float) -> None:
        """`stated` has the chirp and the carrier for each sample, and they are added in Hz."""
        chirp_rate, carrier = -stated["chirp"] * bit_rate**2 / math.pi + 0.0, stated["carrier"] * bit_rate / math.tau
        order, weight, threshold, hysteresis = (stated[key] for key in ("order", "weight", "threshold", "hysteresis"))
        parts = [
            f"order {order}",
            f"weight {weight:g}" if order == 2 and weight else "",
            "no fold" if not stated["fold"] else f"λ {threshold:.4g}" if threshold else "no fold seen",
            f"hysteresis {hysteresis:.4g}" if hysteresis else "",
            band,
            f"carrier {carrier:.10g} Hz" if carrier else "",
            f"chirp rate {chirp_rate:g} Hz/s" if chirp_rate else "",
        ]
        in_hertz = {"chirp_rate": chirp_rate, "carrier_hz": carrier}
        self.line("settings", ", ".join(filter(None, parts)), settings=stated | in_hertz)

    def recovery(self, result: "Reconstruction", method: str) -> Self:
        signal, spans = result.signal, result.unreliable
        self._fields |= {
            "method": method,
            "output_samples": len(signal.samples),
            "recovered_folds": result.folds,
            "error_rms": result.error_rms,
            "estimated_snr_db": result.estimated_snr_db,
            "unreliable": [dataclasses.asdict(doubt) for doubt in spans],
        }
        trust = f"{len(spans)} unreliable span{'s' * (len(spans) != 1)}" if spans else "no unreliable span"
        self.line("recovered", f"{len(signal.samples):,} samples by {method}: {result.folds:,} folds, {trust}")
        self._fields["calibration"] = None
        if (found := result.calibration) is not None:
            self._fields["calibration"] = vars(found) | {"response": found.response.tolist()}
            if not found.is_ideal:
                self.line("calibrated", str(found))
        for doubt in spans[:_MOST_SPANS_NAMED]:
            begin, end = (signal.start_time + index / signal.rate for index in (doubt.start, doubt.stop))
            self._alarms.append(
                f"unreliable: samples {doubt.start:,} to {doubt.stop:,} ({begin:.6g} s to {end:.6g} s): {doubt.cause}"
            )
        if len(spans) > _MOST_SPANS_NAMED:
            self._alarms.append(f"unreliable: {len(spans) - _MOST_SPANS_NAMED} more spans, which --json lists")
        self._alarms += [f"remedy: {remedy}" for remedy in dict.fromkeys(doubt.remedy for doubt in spans)]
        return self

    def estimate(self, result: "Reconstruction") -> Self:
        if result.error_rms is not None:
            ratio = "" if result.estimated_snr_db is None else f"SNR {result.estimated_snr_db:.0f} dB, "
            self.line("estimated", f"{ratio}error {result.error_rms:.2g} rms, from the bits alone")
        if result.calibration and (remark := result.calibration.remark):
            self.line("excess", remark)
        return self

    def accuracy(self, accuracy: "Accuracy") -> Self:
        text = f"largest error {accuracy.max_error:.2g}"
        if accuracy.snr_db is not None:
            offset_matters = accuracy.ac_snr_db is not None and accuracy.snr_db - accuracy.ac_snr_db > 0.5
            without = f" ({accuracy.ac_snr_db:.1f} dB without the input's offset)" if offset_matters else ""
            if accuracy.aligned_snr_db is not None and accuracy.aligned_snr_db - accuracy.snr_db >= 3:
                without += f", or {accuracy.aligned_snr_db:.1f} dB allowing for gain and delay"
            text = f"SNR {accuracy.snr_db:.1f} dB{without}, {text}"
        return self.line("error", text, **dataclasses.asdict(accuracy))

    def round_trip(self, trip: "RoundTrip", method: str) -> Self:
        return self.device(trip.device, trip.counters).reconstruction(trip, method).accuracy(trip.accuracy)

    def files(self, **files: Path | None) -> Self:
        written = {role: str(path) for role, path in files.items() if path is not None}
        return self.line("wrote", ", ".join(written.values()), **written) if written else self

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
