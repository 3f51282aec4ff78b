"""What a learnt policy sees of the site, and what its actions mean. Nothing here knows Gymnasium.

It imports `blocks` and `planning`.
"""
