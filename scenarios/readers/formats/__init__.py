"""Formats that no general rule can read, since their layout or their conventions are their own.

Each becomes a `Table`, a typical year or a list of points, and Python's own objects become plain values.
These modules may import `timing`, `parsing`, `models` and `core`.
"""
