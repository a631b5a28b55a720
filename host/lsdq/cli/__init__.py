"""The command line: one module a command, gathered in :mod:`lsdq.cli.app`."""
