"""What the host raises. Each message names the cause and, where there is one, the remedy."""


class LsdqError(Exception):
    """The work failed. The command line exits with 1."""


class InputError(LsdqError, ValueError):
    """A file or a setting is unusable. The command line exits with 2."""


class DeviceError(LsdqError):
    """The device can't be reached, or stopped answering."""
