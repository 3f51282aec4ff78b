"""Mixed-integer linear programs: their expressions, their place in HiGHS, branching and search.

It knows nothing of energy, and imports `core` alone.
"""
