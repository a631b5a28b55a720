"""The options that make the converter a real circuit."""

from typing import Annotated, Any

import typer

from lsdq.errors import InputError
from lsdq_model.errors import SettingsError
from lsdq_model.faults import Faults, flag


def _circuit(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, show_default=False, rich_help_panel="Circuit faults")


def _analogue(text: str, *names: str, metavar: str | None = None) -> Any:
    panel = "Analogue faults, which only the float model has"
    return typer.Option(*names, help=text, metavar=metavar, show_default=False, rich_help_panel=panel)


def fault_options(
    fold_delay: Annotated[int, _circuit("The folder follows its comparator this many samples late.", "N")] = 0,
    fold_settling: Annotated[float, _circuit("It then settles with this time constant, in samples.", "TAU")] = 0.0,
    fold_gain: Annotated[str, _circuit("Relative error of the steps above zero, and below.", "UP[,DOWN]")] = "0",
    level_error: Annotated[float, _circuit("A fixed random error of each rung, as a part of a step.", "RMS")] = 0.0,
    input_noise: Annotated[float, _circuit("White noise before the fold, in quantiser levels.", "RMS")] = 0.0,
    loop_noise: Annotated[float, _circuit("White noise after the fold.", "RMS")] = 0.0,
    leak: Annotated[float, _circuit("The part of its state that an integrator loses in a sample.", "X")] = 0.0,
    seed: Annotated[int, _circuit("For all that is random; every device draws the same numbers.", "N")] = 0,
    jitter: Annotated[float, _analogue("The clock's jitter, in samples.", metavar="RMS")] = 0.0,
    continuous: Annotated[bool, _analogue("A continuous-time loop with NRZ feedback.", "--continuous")] = False,
    excess_delay: Annotated[float, _analogue("That loop's excess delay, in samples.", metavar="D")] = 0.0,
    unclocked: Annotated[bool, _analogue("The folder switches between clock edges.", "--unclocked")] = False,
    overshoot: Annotated[float, _analogue("A spike on each fold, as a part of a step.", metavar="X")] = 0.0,
    overshoot_decay: Annotated[float, _analogue("The part of it left a sample later; else 0.5.", metavar="X")] = 0.5,
    height_error: Annotated[float, _analogue("A new random error in each fold's step.", metavar="RMS")] = 0.0,
) -> Faults:
    up, comma, down = fold_gain.partition(",")
    try:
        gain_up, gain_down = float(up), float(down if comma else up)
    except ValueError:
        raise InputError(f"--fold-gain takes one number, or two as in 0.01,-0.02, not {fold_gain!r}") from None
    if excess_delay and not continuous:
        raise InputError("only a continuous-time loop has --excess-delay; add --continuous")
    try:
        return Faults(
            delay=fold_delay,
            settling=fold_settling,
            gain_up=gain_up,
            gain_down=gain_down,
            level_error=level_error,
            input_noise=input_noise,
            loop_noise=loop_noise,
            leak=leak,
            seed=seed,
            jitter=jitter,
            continuous=continuous,
            excess_delay=excess_delay,
            unclocked=unclocked,
            overshoot=overshoot,
            overshoot_decay=overshoot_decay,
            height_error=height_error,
        )
    except SettingsError as error:
        field, _, rule = str(error).partition(" ")
        raise InputError(f"{flag(field)} {rule}") from error
