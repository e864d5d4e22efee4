"""The best answer that the grids give together, and its error."""
