"""A parking lot's EVs for a planner: as arrays over a plan's steps, and rounded to what chargers can give.

It imports the files of `planning`.
"""
