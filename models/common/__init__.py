"""What all kinds of component deal in: weather, set-points, offers and penalties. It imports `core` alone."""
