"""A scenario as a Gymnasium environment, and the score of a policy that was trained in it.

These modules may import the rest of `scenarios` and all below it. Only `environment` imports Gymnasium.
"""
