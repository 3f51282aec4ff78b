"""A checked site's simulators: their wiring, the two engines that run it, and all controllers as one entity.

It takes a `Site`, and imports nothing else of `scenarios`.
"""
