"""Compiled solvers for an agent's own problem. They import `core` alone, and Numba, which is slow to load."""
