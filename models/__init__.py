"""Parameters and physics of each component, with no mosaik, no solver and no files.

Signs: `p_kw`, `q_kvar` and `heat_kw` are drawn by the component, so generation is negative.
A value stamped with a step is the mean over that step; a state is its value at the step's end.

The files here put a whole site together from the folders. Nothing in `models` imports more than `core`.
"""
