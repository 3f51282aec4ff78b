"""Turns a scenario's `houses` into ordinary components, before the site is validated.

It may import `validation`, `readers`, `models` and `core`, and nothing else of `scenarios`.
"""
