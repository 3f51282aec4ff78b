"""Both ends of mosaik's protocol, for a simulator in another process. It imports `models` and `core`."""
