"""The aggregated models that agents report, and the rules that dispatch their totals.

Of `controllers`, it imports only `planning` and `milp`.
"""
