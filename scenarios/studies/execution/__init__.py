"""Where a study's runs take place: in this process, in worker processes or on a Dask cluster.

These modules may import the rest of `scenarios`, `analysis`, `models` and `core`, but not the studies
above them.
"""
