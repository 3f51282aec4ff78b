"""The contact with hardware over a run: repeating set-points, judging readings, and leaving devices safe.

It imports `protocols`, `models` and `core`.
"""
