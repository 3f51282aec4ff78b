"""The `community` schedule."""
