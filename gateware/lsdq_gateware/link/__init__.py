"""The serial link around the converter. :class:`lsdq_gateware.top.Top` shows how the parts connect."""

__all__: list[str] = []
