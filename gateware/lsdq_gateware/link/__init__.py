"""The serial link of every bitstream. :class:`lsdq_gateware.link.shell.Shell` shows how the parts connect."""

__all__: list[str] = []
