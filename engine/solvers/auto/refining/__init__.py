"""One plan solved on ever finer grids."""
