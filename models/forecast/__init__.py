"""Forecasts: their settings, the error model, persistence, metered history and scenario reduction.

It imports `ev`, `components`, `common` and `core`.
"""
