"""Readers of scenario files, and of the data files that they name: one module for each kind of file.

They may import `parsing`, `core`, `models` and the record of measurements in `analysis`, and nothing else
of `scenarios`.
"""
