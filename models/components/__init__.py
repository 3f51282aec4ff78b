"""One file for each kind of component, with its parameters and its equations.

It imports `external`, `common` and `core`. A component knows nothing of forecasts or of controllers.
"""
