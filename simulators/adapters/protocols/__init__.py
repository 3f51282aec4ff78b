"""Our end of each protocol. It deals in a device's own units, and imports `models` and `core`."""
