"""Finding out what is at the other end of a line, and at which rate."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

from lsdq.errors import DeviceError, InputError
from lsdq.link.channel import ASK_AGAIN, Channel
from lsdq_model import pcm, protocol
from lsdq_model.features import ALL_FEATURES, BUILDS, MEANINGS, NO_FEATURES, Feature
from lsdq_model.protocol import CAPABILITIES, HEADER, IDENTITY, RECEIVER_BUILD, Reply, Request

# Seconds at each rate, which covers a USB bridge's latency timer. It doubles with each round, for slower ways there.
_FIRST_TURN = 0.06


class Identity(NamedTuple):
    board: str
    clock_hz: int
    baud: int
    input_capacity: int
    output_capacity: int
    features: Feature = NO_FEATURES
    receiver: pcm.Build | None = None

    @property
    def flash_command(self) -> str:
        return f"lsdq flash --board {self.board if self.board in BUILDS else 'BOARD'}"

    def require(self, features: Feature) -> None:
        """Refuse what this board lacks, and name a build that has it: for the same board, if there is one."""
        if self.receiver and features != Feature.RECEIVER:
            raise InputError(
                f"this {self.board} has the receiver's bitstream, which serves only `lsdq record --pcm`. "
                f"Load the converter's with `{self.flash_command}`, or use --port sim."
            )
        if features in self.features:
            return
        lacking = " and no ".join(MEANINGS[each] for each in features & ~self.features)
        board = next(board for board in (self.board, *BUILDS) if features in BUILDS.get(board, NO_FEATURES))
        raise InputError(
            f"the bitstream on this {self.board} has no {lacking}. "
            f"Use the build of `lsdq flash --board {board}`, or --port sim."
        )

    def require_receiver(self, folds: str, rails: int) -> None:
        """Refuse a bitstream that can't give such words. Either source of folds will do, and either can be bypassed."""
        built = self.receiver
        if built and built.rails == rails and (folds == "none" or built.folds != "none"):
            return
        if not built:
            has = "the converter's bitstream, and no receiver"
        elif built.rails != rails:
            has = f"a receiver for {('one rail', 'two rails')[built.rails - 1]}"
        else:
            has = "a receiver for a modulator with no fold, which takes --no-fold"
        options = " --folds none" * (folds == "none") + " --rails 2" * (rails == 2)
        remedy = f"Load the right one with `{self.flash_command} --receiver{options}`"
        if folds != "none" and self.board in pcm.NO_LINK_WITH_BLIND:
            remedy += (
                ", for I²S only: its blind receiver has no serial link. To record, add --folds given to that command"
            )
        raise InputError(f"this {self.board} has {has}. {remedy}, or use --port sim.")


def identify(channel: Channel, rates: Sequence[int]) -> Identity:
    """Try `rates` in turn until a board answers, and leave the line at that rate."""
    line = channel.line
    usable = [rate for rate in rates if line.set_baud(rate)]
    if not usable:
        raise DeviceError(f"{line.name} can't run at {_either(rates)} baud. It needs a faster serial adapter.")

    rate_asked_at: dict[int, int] = {}
    give_up = channel.waited + channel.patience
    for turn, rate in enumerate(cycle(usable)):
        if channel.waited >= give_up:
            break
        line.set_baud(rate)
        move_on = min(give_up, channel.waited + _FIRST_TURN * 2 ** (turn // len(usable)))
        ask_again = channel.waited
        while channel.waited < move_on:
            if channel.waited >= ask_again:
                rate_asked_at[channel.send(HEADER, Request.IDENTIFY)] = rate
                ask_again = channel.waited + ASK_AGAIN
            for serial, message in channel.receive(Reply.IDENTITY):
                if serial in rate_asked_at:
                    line.set_baud(rate_asked_at[serial])
                    return _accept(line.name, message[HEADER.size :])

    if channel.bytes_heard:
        raise _not_ours(line.name, f"what it sends at {_either(usable)} baud is not our protocol, or is badly damaged")
    raise DeviceError(
        f"{line.name} is silent at {_either(usable)} baud. Check the cable, and that the board is flashed "
        "(`lsdq flash`); if it shows two ports, try the other. The small boards' blind receivers have no serial link."
    )


def _accept(name: str, body: bytes) -> Identity:
    if len(body) < IDENTITY.size or not body.startswith(protocol.MAGIC):
        raise _not_ours(name, "it gives another identity")
    _, version, clock_hz, baud, input_capacity, output_capacity, board = IDENTITY.unpack(body)
    if version != protocol.VERSION:
        remedy = "Upgrade lsdq, or flash" if version > protocol.VERSION else "Flash"
        raise DeviceError(
            f"the board on {name} speaks protocol version {version}, and this lsdq speaks version {protocol.VERSION}. "
            f"{remedy} the board again with `lsdq flash`."
        )
    if not (input_capacity and output_capacity):
        raise _not_ours(name, "it gives another identity")
    printable = "".join(chr(code) for code in board if 32 <= code < 127)
    more = body[IDENTITY.size :].ljust(CAPABILITIES.size + RECEIVER_BUILD.size, b"\0")
    features, receiver = (ALL_FEATURES | Feature.RECEIVER) & CAPABILITIES.unpack(more)[0], None
    if Feature.RECEIVER in features:
        folds, rails, clocks_per_bit = RECEIVER_BUILD.unpack(more[CAPABILITIES.size :])
        if not (folds < len(pcm.FOLD_SOURCES) and rails in (1, 2) and clocks_per_bit):
            raise _not_ours(name, "it describes a receiver that this lsdq does not know")
        receiver = pcm.Build(pcm.FOLD_SOURCES[folds], rails, clocks_per_bit)
    return Identity(printable, clock_hz, baud, input_capacity, output_capacity, features, receiver)


def _not_ours(name: str, evidence: str) -> DeviceError:
    return DeviceError(
        f"the device on {name} is not an lsdq board: {evidence}. "
        "Check the cable and the port (`lsdq ports`), and flash the board with `lsdq flash`."
    )


def _either(rates: Sequence[int]) -> str:
    return " or ".join(map(str, rates))
