"""The master problem of a site with many small agents, solved by a first-order method in linear time.

It imports the files of `formulation`, and Numba, which is slow to load.
"""
