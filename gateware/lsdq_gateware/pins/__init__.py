"""Bits and words on pins. `header.Header` joins these parts for the converter, and `ReceiverTop` for the receiver."""

__all__: list[str] = []
