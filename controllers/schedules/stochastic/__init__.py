"""The `stochastic` schedule. Of the other schedules, it imports `central`."""
