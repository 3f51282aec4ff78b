"""The report of one run: `page` joins the sections, which the other files draw.

It may import `report.layout`, `results`, `accounting` and `stored`.
"""
