"""Checks of a whole scenario: across its parts, of its size, and of what needs `--allow-external`.

Of `scenarios`, it imports only `readers`.
"""
