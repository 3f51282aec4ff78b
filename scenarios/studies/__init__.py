"""Many runs of one scenario: `compare` and `sweep`, the design of their runs, and their results folder.

These modules may import `execution`, the rest of `scenarios`, `analysis`, `models` and `core`.
"""
