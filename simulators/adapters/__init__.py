"""Hardware and foreign models in the place of a built-in simulator.

It imports `remote`, the files of `simulators`, `models` and `core`.
"""
