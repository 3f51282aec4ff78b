"""What knows nothing of energy: errors, parameter records, the clock, series, links and plug-in names.

It imports nothing else of this package.
"""
