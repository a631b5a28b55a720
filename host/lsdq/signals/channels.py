"""Choose a channel, or two as I and Q, by name or number."""

import re
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.signals.recording import Column, Recording
from lsdq.signals.vocabulary import plain, split_unit

MOST_LISTED = 12
SPICE_PROBE = re.compile(r"^v\((.+)\)$")
NUMBERED_NAME = re.compile(r"(?:c|ch|chan|channel|kanal|canal|ai)?(\d{1,9})")


def select_samples(recording: Recording, channel: str | int | None, iq: bool) -> tuple[NDArray[Any], list[str]]:
    """Return the chosen samples as float64 or complex128, and notes that say what was chosen."""
    channels = recording.channels
    is_complex_pair = channel is None and [plain(column.name) for column in channels] == ["real", "imag"]
    chosen = channels if is_complex_pair else chosen_channels(recording, channel)
    if len(chosen) == 2 and not (iq or is_complex_pair):
        raise InputError(f"--channel {channel} names two channels; add --iq to take them as I and Q")

    if (iq or is_complex_pair) and not (len(chosen) == 1 and np.iscomplexobj(chosen[0].values)):
        in_phase, quadrature = _complete_pair(channels, chosen)
        samples = in_phase.as_floats() + 1j * quadrature.as_floats()
        note = f"Used {_label(channels, in_phase)} as I and {_label(channels, quadrature)} as Q."
        note += "" if len(channels) == 2 else f" The channels are {_listing(channels)}."
        return samples, [note, *in_phase.notes, *quadrature.notes]

    samples = chosen[0].as_floats()
    if len(channels) == 1:
        return samples, list(chosen[0].notes)
    note = f"Used {_label(channels, chosen[0])}; the channels are {_listing(channels)}."
    if channel is None:
        pairs = len(channels) == 2 and not np.iscomplexobj(samples)
        note += " Choose with --channel" + (", or take both as I and Q with --iq." if pairs else ".")
    return samples, [note, *chosen[0].notes]


def chosen_channels(recording: Recording, channel: str | int | None) -> list[Column]:
    """The one or two columns that --channel names, or the default."""
    if isinstance(channel, str) and channel.count(",") == 1 and not named(recording.channels, channel):
        return [find_channel(recording, one) for one in channel.split(",")]
    return [find_channel(recording, recording.default if channel is None else channel)]


def find_channel(recording: Recording, wanted: str | int, option: str = "--channel") -> Column:
    """An int is a position. Text is a name, or else the number in a name such as CH2, or else a position."""
    channels = recording.channels
    position = int(wanted) if isinstance(wanted, Integral) else -1
    if isinstance(wanted, str):
        matches = named(channels, wanted) or _numbered(channels, wanted) or named(recording.axes, wanted)
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"several channels are called {wanted!r}; give {option} a number: {_listing(channels)}")
        # Where only CH2 and CH3 were saved, "1" is more likely a slip than a wish for CH3.
        if re.fullmatch(r"\d{1,9}", wanted.strip()) and not (int(wanted) > 0 and _all_numbered(channels)):
            position = int(wanted)
    if not 0 <= position < len(channels):
        raise InputError(f"there is no channel {wanted!r}; {option} takes {_listing(channels)}")
    return channels[position]


def named(columns: list[Column], name: str) -> list[Column]:
    """The columns of that name, by the strictest comparison that finds any."""
    spellings: list[Callable[[str], str]] = [str.strip]
    if not name.startswith("-"):  # or "-1" would match "1"
        spellings.append(plain)
        if not name.isdigit():  # which is a position
            spellings.append(lambda text: SPICE_PROBE.sub(r"\1", text.casefold().strip()))
        if not re.fullmatch(r"[vViI]\(.+\)", name):  # whose brackets hold a node, not a unit
            spellings.append(lambda text: plain(split_unit(text)[0]))
    if name.isidentifier():  # the last part of a path, such as rig.accel or top/adc[11:0]
        spellings.append(lambda text: plain(re.split("[./]", split_unit(text)[0])[-1]))
    for spell in spellings:
        if matches := [column for column in columns if spell(column.name) == spell(name) != ""]:
            return matches
    return []


def _number_in(name: str) -> int | None:
    match = None if name.startswith("-") else NUMBERED_NAME.fullmatch(plain(split_unit(name)[0]))
    return int(match[1]) if match else None


def _numbered(channels: list[Column], name: str) -> list[Column]:
    number = _number_in(name)
    return [column for column in channels if number is not None and _number_in(column.name) == number]


def _all_numbered(channels: list[Column]) -> bool:
    return all(_number_in(column.name) is not None for column in channels)


def _complete_pair(channels: list[Column], chosen: list[Column]) -> tuple[Column, Column]:
    if len(chosen) == 1:
        following = _position(channels, chosen[0]) + 1
        if not 0 < following < len(channels):
            raise InputError(
                f"--iq needs two channels, and none follows {_label(channels, chosen[0])}"
                + ("; name both, as in --channel I,Q" if len(channels) > 1 else "")
            )
        chosen = [chosen[0], channels[following]]
    in_phase, quadrature = chosen
    if in_phase is quadrature or len(in_phase.values) != len(quadrature.values):
        raise InputError(f"--iq needs two different channels of one length; choose from {_listing(channels)}")
    if np.iscomplexobj(in_phase.values) or np.iscomplexobj(quadrature.values):
        raise InputError("--iq needs two real channels, and one of these is complex already")
    return in_phase, quadrature


def _position(channels: list[Column], column: Column) -> int:
    return channels.index(column) if column in channels else -1


def _label(channels: list[Column], column: Column) -> str:
    is_unique = column.name and sum(other.name == column.name for other in channels) <= 1
    return f"channel {column.name!r}" if is_unique else f"channel {_position(channels, column)}"


def _listing(channels: list[Column]) -> str:
    """The channels, as --channel takes them."""
    if _all_numbered(channels):
        entries = [repr(column.name) for column in channels]
    else:
        entries = [f"{at} ({column.name!r})" if column.name else str(at) for at, column in enumerate(channels)]
    if len(entries) > MOST_LISTED:
        entries[MOST_LISTED - 1 : -1] = ["..."]
    return ", ".join(entries)
