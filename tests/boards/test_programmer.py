"""Reading openFPGALoader's output. The lines are in the forms that its versions 0.7 to 1.1 print."""

import pytest

from lsdq_boards.errors import BoardError
from lsdq_boards.programmer import run_loader

BITSTREAM = "/designs/error/fail 2/top.fs"
START = f"Jtag frequency : requested 6.00MHz   -> real 6.00MHz\nParse file Parse {BITSTREAM}: \nDone\nDONE\n"
WRITING = "\rWriting: [==  ] 41.50%\rWriting: [====] 100.00%"


def load(said, stream=1):
    """The reports of progress and the messages, from a programmer that prints `said` and exits with 0."""
    steps, messages = [], []
    command = ["sh", "-c", f'printf %s "$0" >&{stream}', said, BITSTREAM]
    run_loader(command, progress=lambda *step: steps.append(step), notify=messages.append)
    return steps, messages


@pytest.mark.parametrize("stream", [1, 2])
@pytest.mark.parametrize(
    "said",
    [
        "Erase SRAM FAIL",
        f"{WRITING}FAIL",
        f"{WRITING}\nFail",
        f"{WRITING}\nDone\nFAIL",
        "CRC check : FAIL\nRead: 0x0000431b checksum: 0xb4bb",
        "SRAM Flash: FAIL",
        "Erase SRAM DONE\ntimeout",
        "Either GOWIN_VLD or POR should be set, aborting: displayReadReg 00000020\n\tMemory Erase",
        "Wait for CDONE FAIL",
        # After these an iCE40 starts from whatever its flash held.
        "Error: block protection is set\nWait for CDONE DONE",
        f"{WRITING}timeout: ff 1000\nWait for CDONE DONE",
        "write en: Error\nWait for CDONE DONE",
        "flash overflow\nWait for CDONE DONE",
        "Verification failed at 256\nWait for CDONE DONE",
    ],
)
def test_a_failure_is_found_in_the_output(said, stream):
    with pytest.raises(BoardError, match="not loaded"):
        load(START + said, stream)


@pytest.mark.parametrize(
    "said",
    [
        "Erase SRAM DONE\nwriting verification not supported\nCRC check: Success",
        "Can't read iSerialNumber field from FTDI: considered as empty string\nDisable configuration: DONE",
        "flash chip unknown: use basic protection detection\nWait for CDONE DONE",
        "after program flash: displayReadReg 00000028\n\tTimeout\n\tMemory Erase\nDone",
        "CRC check: Success\nLoopback failed, expect problems on later runs -1",
    ],
)
def test_a_good_load_passes_whatever_its_path_and_remarks(said):
    assert load(START + said)[1][-1] == said.splitlines()[-1]


@pytest.mark.parametrize("status", [0, 1])
def test_a_protected_flash_is_named_and_not_the_cable(status):
    said = "unlock blocks\nError: block protection is set\n       can't unlock without --unprotect-flash\n"
    with pytest.raises(BoardError, match=r"write-protected.*--offset") as refusal:
        run_loader(["sh", "-c", f'printf %s "$0"; exit {status}', said, BITSTREAM], progress=print, notify=print)
    assert "cable" not in str(refusal.value)


def test_its_bars_become_progress():
    assert load(f"{WRITING}\nDone\n") == ([("Writing", 41, 100), ("Writing", 100, 100)], ["Done"])
