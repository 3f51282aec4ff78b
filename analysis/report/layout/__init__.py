"""What every page is made of: HTML, Plotly charts, the time axis, colours, and the writing of numbers.

It imports nothing else of `analysis`.
"""
