"""Formats that no general rule can read, since their layout or their conventions are their own.

Each becomes a `Table`, or a typical year. These modules may import `timing`, `parsing` and `core`.
"""
