"""Grey-box models of a building, fitted to measurements. Of `analysis`, it imports only `report.layout`."""
