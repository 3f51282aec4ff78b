"""When each row of a table holds: its time columns, their zones, intervals, gaps and meter registers.

These modules may import `parsing` and `core`.
"""
