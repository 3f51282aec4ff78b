"""The report of one run: `page` joins the sections, which the other files draw.

`plots` gives the same charts as Plotly figures. It may import `report.layout`, `accounting` and `stored`.
"""
