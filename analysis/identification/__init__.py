"""Grey-box RC models of a building, fitted to measurements.

Of `analysis`, it imports only `report.layout`.
"""
