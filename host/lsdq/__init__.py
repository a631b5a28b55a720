"""The host of the 1-bit modulo sigma-delta converter: capture a signal, and get it back."""
