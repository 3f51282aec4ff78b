"""The site's planning problem: its balances, the network's cuts, the master problem and shadow prices.

It imports `blocks`, `planning` and `milp`.
"""
