"""The plant: one mosaik simulator a file, each over the physics in `models`.

It imports `models` and `core`, and no controller.
"""
