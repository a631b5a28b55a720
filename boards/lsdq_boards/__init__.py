"""Boards: platforms, clocks, building, flashing and export."""
