"""From bits and settings back to the signal."""

from lsdq.recovery.result import Cause, Recovery
from lsdq.recovery.stream import StreamRecovery
from lsdq.recovery.whole import recover

__all__ = ["Cause", "Recovery", "StreamRecovery", "recover"]
