"""What the virtual board raises."""


class VirtualBoardError(Exception):
    """The virtual board can't be built or started. The message gives the cause and the remedy."""


class AddressError(VirtualBoardError, ValueError):
    """An address that the virtual board will not listen on."""
