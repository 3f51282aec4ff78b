"""One entry for each value of `control.schedule`, and in `published` what two of them share.

It imports `agents`, `formulation`, `blocks`, `planning` and `milp`.
"""
