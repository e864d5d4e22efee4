"""Sparse grids by the combination technique."""
