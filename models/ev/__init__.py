"""Electric vehicles: the parking lot, its visits, and random arrivals.

It imports `components`, `common` and `core`.
"""
