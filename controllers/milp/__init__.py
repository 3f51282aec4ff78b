"""A compiled mixed-integer linear program, with branching and search.

It knows nothing of energy, and imports `core` alone.
"""
