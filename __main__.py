"""Starts the command line for `python -m mosaik_microgrid`."""

from .cli import main

main()
