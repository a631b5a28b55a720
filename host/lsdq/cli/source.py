"""The input and its options, which `capture` and `run` share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lsdq.cli.console import note
from lsdq.errors import InputError
from lsdq_model.settings import Settings

if TYPE_CHECKING:
    from lsdq.acquisition.options import Options
    from lsdq.signals import Signal


@dataclass(frozen=True)
class Source:
    path: Path
    signal: "Signal"
    options: "Options"


def _input(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Input")


def _converter(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Converter")


def _load(
    file: Annotated[Path, typer.Argument(metavar="INPUT", help="Audio, NPY, NPZ, MAT, SigMF, or a table of text.")],
    rate: Annotated[float | None, _input("The sample rate, if the file has none.", metavar="HZ")] = None,
    channel: Annotated[
        str | None, _input("A name, the number in a name (2 is CH2), or a position from 0.", metavar="C")
    ] = None,
    iq: Annotated[bool, _input("Take two channels as I and Q: the first two, or --channel I,Q.", "--iq")] = False,
    peak: Annotated[float, _input("Scale the input to this peak, in quantiser levels.", metavar="A")] = 6.0,
    bandwidth: Annotated[
        float | None, _input("The envelope's one-sided edge; else the whole file.", metavar="HZ")
    ] = None,
    chirp_rate: Annotated[
        float | None, _input("The input is an envelope times exp(jπKt²).", metavar="HZ_PER_S")
    ] = None,
    transform: Annotated[
        str | None, _input("ft, frft:θ, fresnel:b or a,b,c,d, with t in seconds.", metavar="T")
    ] = None,
    order: Annotated[int, _converter("The loop's order.", metavar="1|2")] = Settings.order,
    weight: Annotated[float, _converter("The second-order quantiser's c₀.", metavar="1|0.5")] = Settings.weight,
    threshold: Annotated[float, _converter("Fold at ±λ.", metavar="λ")] = Settings.threshold,
    hysteresis: Annotated[float, _converter("Fold only at ±(λ + H).", metavar="H")] = Settings.hysteresis,
    no_fold: Annotated[bool, _converter("Bypass the fold.", "--no-fold")] = False,
    osr: Annotated[str, _converter("Converter samples for each input sample.", metavar="N|auto")] = "auto",
) -> Source:
    from lsdq.acquisition.options import Options
    from lsdq.signals import read_signal

    if osr.lower() != "auto" and not osr.isdecimal():
        raise InputError(f"--osr takes a whole number or auto, not {osr!r}")
    options = Options(
        order=order,
        weight=weight,
        threshold=threshold,
        hysteresis=hysteresis,
        fold=not no_fold,
        osr=int(osr) if osr.isdecimal() else None,
        peak=peak,
        bandwidth=bandwidth,
        transform=transform,
        chirp_rate=chirp_rate,
    )
    signal = read_signal(file, rate=rate, channel=channel, iq=iq)
    for line in signal.notes:
        note(line)
    return Source(file, signal, options)


def takes_source(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, a :class:`Source`, by the argument and options that make one."""
    shared = inspect.signature(_load).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        command(_load(**{name: arguments.pop(name) for name in shared}), **arguments)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*shared.values(), *own)]
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
