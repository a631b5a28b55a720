"""Boards: platforms, clocks, building, flashing and export."""

from lsdq_boards.board import Board

__all__ = ["Board"]
