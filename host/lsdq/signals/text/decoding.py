"""From bytes to lines, whatever the encoding and the line ends."""

import codecs
import re

from lsdq.errors import InputError

# UTF-32's marks come first because one of them starts with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
END_PADDING = "\x00\x1a"  # instruments fill the last block with NUL, and DOS ends a file with Ctrl-Z


def looks_like_text(head: bytes) -> bool:
    text = head.decode(_wide_encoding(head) or "latin-1", errors="replace").rstrip(END_PADDING)
    return bool(text) and len(CONTROL_CHARACTER.findall(text)) <= len(text) // 100


def decode_lines(data: bytes) -> list[str]:
    """Split into lines. The last is empty if the file ends with a line end."""
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(f"it is cut off or damaged: not {encoding.upper()} at byte {error.start}") from error
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = "".join(map(_decode_line, data.splitlines(keepends=True)))
    return text.rstrip(END_PADDING).replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by a NUL beside each digit.
    even, odd = data[0:512:2], data[1:512:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) // 50:
            return encoding
    return None


def _decode_line(line: bytes) -> str:
    """Numbers are the same in every code page, so a wrong guess can spoil only a name."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
