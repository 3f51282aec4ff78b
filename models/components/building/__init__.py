"""The building: thermal zones, their RC network, floor plans, appliances and load shifting.

It imports the files of `components`, and what those may import.
"""
