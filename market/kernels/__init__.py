"""Numba kernels. Importing a module of this package imports Numba, so do it only when needed."""
