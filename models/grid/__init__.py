"""The grid connection and its prices, the AC network, reactive power, and the balance within a step.

It imports `components`, `common` and `core`.
"""
