"""Turns a user's choice of board, FPGA size and baud rate into something to build."""

import importlib
import importlib.util
import pkgutil
import runpy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from amaranth.build import Platform, ResourceError

from lsdq_boards import definitions
from lsdq_boards.board import BIT_INPUTS, BIT_OUTPUTS, Board
from lsdq_boards.errors import EXTRA_HINT, BoardError, ChoiceError
from lsdq_boards.families import family_of
from lsdq_gateware.link.shell import Shell
from lsdq_gateware.receiver_top import ReceiverTop
from lsdq_gateware.top import Top
from lsdq_model.features import ALL_FEATURES, BUILDS, NO_FEATURES, Feature
from lsdq_model.pcm import PcmClock, check_fits_pins
from lsdq_model.protocol import BAUD_RATES
from lsdq_model.receiver.settings import ReceiverSettings


@dataclass(frozen=True)
class Target:
    """The converter with its `features`, or else the receiver with the settings and clock in `receiver`."""

    board: Board
    size: str
    baud: int
    features: Feature = NO_FEATURES
    receiver: tuple[ReceiverSettings, PcmClock] | None = None

    @property
    def uses_pins(self) -> bool:
        return bool(self.features & (Feature.PINS | Feature.RECEIVER))

    @property
    def has_link(self) -> bool:
        return self.board.link_fits_blind or not (self.receiver and self.receiver[0].folds == "blind")

    @property
    def clock_hz(self) -> int:
        return round(self.platform().default_clk_frequency)

    def with_receiver(self, settings: ReceiverSettings, clock: PcmClock) -> "Target":
        check_fits_pins(settings)
        target = replace(self, features=Feature.RECEIVER, receiver=(settings, clock))
        _check_pins(target)
        return target

    def platform(self) -> Platform:
        """A fresh platform: Amaranth uses each for one design only."""
        platform = self.board.platforms[self.size]()
        platform.add_resources(self.board.resources)
        return platform

    def design(self) -> Shell:
        board, clock_hz = self.board, self.clock_hz
        if self.receiver:
            settings, clock = self.receiver
            return ReceiverTop(
                settings,
                clock,
                clock_hz=clock_hz,
                baud=self.baud,
                board=board.name,
                states_per_clock=board.states_per_clock,
                output_depth=board.output_depth if self.has_link else None,
            )
        top = partial(Top, clock_hz=clock_hz, baud=self.baud, board=board.name, features=self.features)
        if Feature.PINS in self.features:
            return top(input_depth=board.input_depth, output_depth=board.output_depth)
        return top()

    def bitstream(self, folder: Path) -> Path:
        """Where the bitstream goes. Its name tells what it holds, so that none is mistaken for another."""
        size = f"-{self.size}" if len(self.board.platforms) > 1 else ""
        features = (
            "" if self.features == _default_features(self.board) else f"-{self.features.option.replace(',', '+')}"
        )
        if self.receiver:
            features += f"-{self.receiver[0].folds}"
        return folder / f"{self.board.name}{size}{features}-{self.baud}{family_of(self.platform()).suffix}"


def board_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(definitions.__path__))


def choose_target(
    board: str, *, size: str | None = None, baud: int = BAUD_RATES[0], features: str | None = None
) -> Target:
    """`board` is one of `board_names`, or the path of a Python file that defines `BOARD`.

    `features` is a list such as "pins,faults", or "none".
    """
    if baud not in BAUD_RATES:
        raise ChoiceError(f"the baud rate must be {' or '.join(map(str, sorted(BAUD_RATES)))}, not {baud}")
    found = _find_board(board)
    sizes = {name.upper(): name for name in found.platforms}
    if size is not None and size.upper() not in sizes:
        raise ChoiceError(f"{found.name} has no size {size!r}; choose from {', '.join(found.platforms)}")
    size = next(iter(found.platforms)) if size is None else sizes[size.upper()]
    target = Target(found, size, baud, _default_features(found) if features is None else _parse_features(features))
    _check_pins(target)
    return target


def _default_features(board: Board) -> Feature:
    if board.name in BUILDS:
        return BUILDS[board.name]
    return Feature.PINS if any(each.name == BIT_OUTPUTS[0] for each in board.resources) else NO_FEATURES


def _parse_features(text: str) -> Feature:
    known = {feature.option: feature for feature in (*ALL_FEATURES, NO_FEATURES)}
    features = NO_FEATURES
    for name in text.lower().replace(" ", "").split(","):
        if name not in known:
            raise ChoiceError(f"no feature {name!r}; choose from {', '.join(known)}")
        features |= known[name]
    return features


def _check_pins(target: Target) -> None:
    board = target.board
    try:
        platform = target.platform()
        lights = filter(None, [board.alive, board.traffic, board.overload])
        for_bits = [BIT_OUTPUTS, BIT_INPUTS] if target.uses_pins else []
        for pin in [(platform.default_clk, 0), ("uart", 0), *lights, *board.held_high, *for_bits]:
            platform.lookup(*pin)
    except (ResourceError, NameError) as error:  # Amaranth raises NameError for a resource that is declared twice
        raise ChoiceError(f"the pins of {board.name} don't fit its platform: {error}") from None


def _find_board(name: str) -> Board:
    built_in = name.lower() in board_names()
    if not (built_in or (name.endswith(".py") and Path(name).is_file())):
        raise ChoiceError(f"no board {name!r}; choose from {', '.join(board_names())}, or name a board's .py file")
    try:
        if built_in:
            return importlib.import_module(f"{definitions.__name__}.{name.lower()}").BOARD
        board = runpy.run_path(name).get("BOARD")
    except Exception as error:  # a user's file may fail in any way
        if isinstance(error, ModuleNotFoundError) and importlib.util.find_spec("amaranth_boards") is None:
            raise BoardError(f"amaranth-boards is missing; {EXTRA_HINT}") from None
        raise ChoiceError(f"can't load the board {name}: {type(error).__name__}: {error}") from None
    if not isinstance(board, Board):
        raise ChoiceError(f"{name} must set BOARD to an lsdq_boards.Board")
    return board
