"""What the readers share: archives, encodings, workbooks, delimited tables, numbers, units and timestamps.

These modules may import `core` and each other, but not the readers above them.
"""
