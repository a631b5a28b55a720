"""Benches of the receiver: each block against its twin, and then the whole."""
