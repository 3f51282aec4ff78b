"""The mosaik simulators that decide, and the optimisation behind them.

The files here are those simulators and what they call. They import the folders, `models` and `core`, and no
simulator of the plant.
"""
