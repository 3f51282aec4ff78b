"""A run's files as they are stored: their columns and keys, and how they are read.

It imports nothing else of `analysis`.
"""
