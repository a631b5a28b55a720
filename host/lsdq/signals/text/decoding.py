"""From bytes to lines, whatever the compression, the encoding and the line ends."""

import codecs
import re
from itertools import pairwise
from pathlib import Path

from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals import content, signatures
from lsdq.signals.memory import check_fits

HEAD_BYTES = 4096
MEMORY_PER_BYTE, MEMORY_PER_LINE = 12, 100  # each line is held as a Python string
LONGEST_PROSE = 1 << 22  # bytes; a longer line must be a row of numbers
NUMBERS_IN_A_ROW = re.compile(rb"(?:[-+.\deEnaN\"]{1,40}+[,;|\s]++){8}")
# UTF-32's marks come first because one of them starts with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
END_PADDING = "\x00\x1a"  # instruments fill the last block with NUL, and DOS ends a file with Ctrl-Z
OPENING_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*" *(?:[,;\t|]|$)')


def looks_like_text(head: bytes) -> bool:
    """Whether a file that starts so is text, or is compressed and so may be."""
    text = head.decode(_wide_encoding(head) or "utf-8", errors="replace").rstrip(END_PADDING)
    # A radio's bytes lie about 128, so they hold no control characters, but few digits and little UTF-8.
    is_noise = text.count("\ufffd") > len(text) / 3 and sum(map(str.isdigit, text)) < len(text) / 16
    is_legible = len(CONTROL_CHARACTER.findall(text)) <= len(text) // 100 and not is_noise
    return head.startswith(tuple(content.UNPACKERS)) or (
        bool(text) and is_legible and not head.startswith(signatures.ZIP)
    )


def read_lines(path: Path, progress: Progress) -> list[str]:
    """The file's lines. The last is empty if the file ends with a line end."""
    head = content.head(path, size=HEAD_BYTES)
    if head and not looks_like_text(head):
        signatures.check_readable(head)
        raise signatures.UnknownTypeError("only text is read compressed; unpack it first")
    # A first pass holds nothing, so a file that is too large is refused before it fills the memory.
    size, count, has_digits = 0, 0, False
    for block in content.text_blocks(path, progress, ends=b"\n\r"):
        size, count = size + len(block), count + (block.count(b"\n") or block.count(b"\r"))
        check_fits(max(size * MEMORY_PER_BYTE, count * MEMORY_PER_LINE))
        if len(block) > LONGEST_PROSE and not NUMBERS_IN_A_ROW.search(block[:HEAD_BYTES].replace(b"\0", b"")):
            raise InputError(f"it has a line of {len(block) // 10**6} MB that is not a row of numbers")
        if not (has_digits := has_digits or bool(re.search(rb"\d", block))) and size > LONGEST_PROSE:
            raise InputError(f"it holds no numbers in its first {size // 10**6} MB")
    return _join_quoted(_decode(b"".join(content.blocks(path))))


def _join_quoted(lines: list[str]) -> list[str]:
    """Join the lines of a row that has a line break in a quoted cell. Empty lines keep the later rows' numbers."""
    unpaired = [number for number, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    for start, end in pairwise(unpaired):
        if OPENING_QUOTE.search(lines[start]) and CLOSING_QUOTE.match(lines[end]):
            lines[start : end + 1] = [" ".join(lines[start : end + 1]), *[""] * (end - start)]
    return lines


def _decode(data: bytes) -> list[str]:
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
