"""From a scenario file to a running World, and on to its results folder.

It imports `simulators`, `controllers`, `analysis`, `models` and `core`.
"""
