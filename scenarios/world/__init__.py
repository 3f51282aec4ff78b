"""A checked site in a mosaik World: starting, wiring and stopping, and all controllers as one entity.

It takes a `Site`, and imports nothing else of `scenarios`.
"""
