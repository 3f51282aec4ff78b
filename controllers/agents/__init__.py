"""The agents of the price rounds, each of which keeps its model to itself, and the manager's link to them.

It imports `blocks`, `planning` and `milp`.
"""
