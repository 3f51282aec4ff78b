"""The `stochastic` schedule."""
