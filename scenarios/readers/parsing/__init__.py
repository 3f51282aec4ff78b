"""What the readers share: encodings, workbooks, delimited tables, numbers, units and timestamps.

These modules may import `core` and each other, but not the readers above them.
"""
