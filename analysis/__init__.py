"""From a run's recorded files to answers: its results, their summary, their audit and their report.

It may import `models` and `core`, and no simulator or controller. Inside, each of these imports only those
after it: `identification`, `summary`, `audit`, `results`, `report`, `study`, `checks`, `accounting`,
`stored`.
"""
