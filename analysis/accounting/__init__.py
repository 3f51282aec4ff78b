"""Energy and money summed from the recorded tables: totals, bills, settlement, and who supplied whom.

Of `analysis`, it may import only `stored`.
"""
