"""The `community` schedule. It imports no other schedule."""
