"""Streams of random numbers that do not disturb each other."""

import zlib

import numpy as np


def stream(seed: int, *labels: object) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels alone, not on what else is drawn."""
    return np.random.default_rng([seed, *(zlib.crc32(str(label).encode()) for label in labels)])
