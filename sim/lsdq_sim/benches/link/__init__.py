"""Benches for the blocks of the link, and for the whole design at its UART pins."""
