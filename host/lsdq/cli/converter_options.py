"""The options that say how a signal is converted."""

from typing import TYPE_CHECKING, Annotated

from lsdq.cli.fault_options import fault_options
from lsdq.cli.nominal_options import number_or_auto
from lsdq.cli.option_groups import panel, takes
from lsdq.errors import InputError
from lsdq_model.faults import NO_FAULTS, Faults
from lsdq_model.settings import Settings

if TYPE_CHECKING:
    from lsdq.acquisition.options import Options

_input = panel("Input")
_converter = panel("Converter")


@takes(faults=fault_options)
def converter_options(
    peak: Annotated[float, _input("Scale the input to this peak, in quantiser levels.", metavar="A")] = 6.0,
    bandwidth: Annotated[
        str | None, _input("The envelope's one-sided edge; else the whole file.", metavar="HZ|auto")
    ] = None,
    carrier: Annotated[
        str | None, _input("The centre of the input's band, or where its sweep starts.", metavar="HZ|auto")
    ] = None,
    chirp_rate: Annotated[
        str | None, _input("The input is an envelope times exp(jπKt²).", metavar="HZ_PER_S|auto")
    ] = None,
    transform: Annotated[
        str | None, _input("ft, frft:θ, fresnel:b or a,b,c,d, with t in seconds.", metavar="T")
    ] = None,
    order: Annotated[int, _converter("The loop's order.", metavar="1|2|3|4")] = Settings.order,
    weight: Annotated[float, _converter("The second-order quantiser's c₀.", metavar="1|0.5")] = Settings.weight,
    threshold: Annotated[float, _converter("Fold at ±λ.", metavar="λ")] = Settings.threshold,
    hysteresis: Annotated[float, _converter("Fold only at ±(λ + H).", metavar="H")] = Settings.hysteresis,
    no_fold: Annotated[bool, _converter("Bypass the fold.", "--no-fold")] = False,
    osr: Annotated[str, _converter("Converter samples for each input sample.", metavar="N|auto")] = "auto",
    faults: Faults = NO_FAULTS,
) -> "Options":
    from lsdq.acquisition.options import Options

    if osr.lower() != "auto" and not osr.isdecimal():
        raise InputError(f"--osr takes a whole number or auto, not {osr!r}")
    return Options(
        order=order,
        weight=weight,
        threshold=threshold,
        hysteresis=hysteresis,
        fold=not no_fold,
        osr=int(osr) if osr.isdecimal() else None,
        peak=peak,
        bandwidth=number_or_auto("--bandwidth", bandwidth),
        carrier=number_or_auto("--carrier", carrier),
        transform=transform,
        chirp_rate=number_or_auto("--chirp-rate", chirp_rate),
        faults=faults,
    )
