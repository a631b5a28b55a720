"""The options that describe someone else's converter."""

from typing import TYPE_CHECKING, Annotated, Any

from lsdq.cli.option_groups import panel
from lsdq.errors import InputError
from lsdq_model.settings import Settings

if TYPE_CHECKING:
    from lsdq.captures.nominal import Nominal

_option = panel("The converter that made the bits")


def nominal_options(
    bandwidth: Annotated[float | None, _option("The envelope's one-sided edge.", metavar="HZ")] = None,
    order: Annotated[int | None, _option(f"The loop's order; else {Settings.order}.", metavar="1..4")] = None,
    weight: Annotated[float | None, _option("The second-order quantiser's c₀.", metavar="C")] = None,
    threshold: Annotated[
        str | None, _option(f"It folds at ±λ; else {Settings.threshold}. auto estimates λ.", metavar="λ|auto")
    ] = None,
    hysteresis: Annotated[float | None, _option("It folds only at ±(λ + H).", metavar="H")] = None,
    no_fold: Annotated[bool, _option("It has no fold, like an ordinary modulator.", "--no-fold")] = False,
    carrier: Annotated[float | None, _option("Its band's centre, or where its sweep starts.", metavar="HZ")] = None,
    chirp_rate: Annotated[
        float | None, _option("Its input is an envelope times exp(jπKt²).", metavar="HZ_PER_S")
    ] = None,
    transform: Annotated[
        str | None, _option("ft, frft:θ, fresnel:b or a,b,c,d, with t in seconds.", metavar="T")
    ] = None,
    first_index: Annotated[int | None, _option("The first bit is N bits after t = 0.", metavar="N")] = None,
) -> "Nominal":
    from lsdq.captures.nominal import Nominal

    return Nominal(
        order=order,
        weight=weight,
        threshold=number_or_auto("--threshold", threshold),
        hysteresis=hysteresis,
        fold=False if no_fold else None,
        bandwidth=bandwidth,
        carrier=carrier,
        chirp_rate=chirp_rate,
        transform=transform,
        first_index=first_index,
    )


def number_or_auto(option: str, text: str | None) -> Any:
    if text is None or text.lower() == "auto":
        return text and "auto"
    try:
        return float(text)
    except ValueError as error:
        raise InputError(f"{option} takes a number or auto, not {text!r}") from error
