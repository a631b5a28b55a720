"""`lsdq analyse`"""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lsdq.cli.bits_options import BitRateOption, bits_options
from lsdq.cli.console import JsonFlag, progress_bar, tell
from lsdq.cli.nominal_options import nominal_options
from lsdq.cli.option_groups import takes
from lsdq.cli.summary import Summary
from lsdq.cli.targets import PlotOption, check_distinct, check_results

if TYPE_CHECKING:
    from lsdq.analysis.report import Analysis
    from lsdq.captures.nominal import Nominal


@takes(reading=bits_options, nominal=nominal_options)
def analyse(
    *,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A signal file, a capture, or any converter's bits.")],
    full_scale: Annotated[
        float | None, typer.Option(metavar="A", help="The amplitude that ENOB refers to; else the tone's own.")
    ] = None,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
    nominal: "Nominal",
    bit_rate: BitRateOption = None,
    reading: dict[str, Any],
) -> None:
    """Measure SNDR, SNR, SFDR, THD, ENOB and noise density; of bits also the noise shaping and the fold."""
    from lsdq.analysis import report
    from lsdq.bits.recognition import read_either

    check_distinct({"the input": file, "the figure": plot})
    check_results(None, plot)
    with progress_bar() as progress:
        are_bits = report.describes_converter(nominal)
        source = read_either(file, are_bits=are_bits, bit_rate=bit_rate, progress=progress, **reading)
        # A hint about how the file was read should not wait for a long recovery.
        tell(told := tuple(source.notes), ())
        analysis = report.analyse(source, full_scale=full_scale, nominal=nominal, progress=progress)
    warnings = analysis.recovered.warnings if analysis.recovered else ()
    tell(analysis.notes[len(told) :], warnings)

    summary = Summary().reconstruction(analysis.recovered, "stream") if analysis.recovered else Summary()
    for label, text in _lines(analysis):
        summary.line(label, text)
    if plot is not None:
        from lsdq.plots.analysis import draw_analysis

        draw_analysis(plot, analysis)
        summary.files(figure=plot)
    names = (field.name for field in dataclasses.fields(analysis) if field.repr and field.name != "recovered")
    summary.finish(as_json=as_json, **{name: getattr(analysis, name) for name in names}, warnings=warnings)


def _lines(found: "Analysis") -> list[tuple[str, str]]:
    lines = [
        ("measured", f"{found.samples:,} samples at {found.rate:.10g} Hz, in a band of {found.bandwidth:g} Hz"),
        ("level", f"rms {found.rms:.4g}, offset {found.offset:.3g}, peak {found.peak:.4g}"),
    ]
    if found.frequency is None:
        lines.append(("tone", "no tone found, so there is no SNDR, SNR, SFDR, THD or ENOB"))
    else:
        thd = "no harmonic in the band" if found.thd_db is None else f"THD {found.thd_db:.1f} dB"
        ratios = f"SNDR {found.sndr_db:.1f} dB, SNR {found.snr_db:.1f} dB, SFDR {found.sfdr_db:.1f} dB"
        lines.append(("tone", f"{found.frequency:.8g} Hz, amplitude {found.amplitude:.5g}"))
        lines.append(("purity", f"{ratios}, {thd}, ENOB {found.enob:.2f} bits"))
    if found.image_rejection_db is not None:
        lines.append(("image", f"rejection {found.image_rejection_db:.1f} dB"))
    origin = "" if found.frequency is not None else ", the spectrum's median"
    lines.append(("noise", f"density {found.noise_density:.3g} per root Hz{origin}"))
    if found.recovered is not None:
        seen = "idle tones near half the rate" if found.noise_slope is None else f"{found.noise_slope:.1f} dB a decade"
        shaped = f"{seen}, as from a loop of order {found.implied_order}"
        lines.append(("shaping", shaped if found.implied_order else "the noise does not rise with frequency"))
        if found.recovered.nominal.fold:
            lines.append(("fold rate", f"{found.fold_rate:.4g} a second"))
            if found.calibration and found.calibration.is_ideal:  # else the summary has it
                lines.append(("calibrated", "no departure from the nominal settings"))
    return lines
