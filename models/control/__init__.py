"""The settings of each controller, under a scenario's `control`. It imports `forecast` and `core`."""
