"""The converter and its serial link as board-independent Amaranth components."""
