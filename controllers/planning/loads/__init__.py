"""The flexible loads over the steps of a plan, as arrays that both their blocks and their agents use.

They are a building's zones and its shiftable demand. It imports the files of `planning`.
"""
