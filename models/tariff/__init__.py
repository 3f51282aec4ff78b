"""A utility's tariff: its keys, its months on the run's steps, and the bill as it builds up.

It imports nothing else of `models`.
"""
