"""The solver for many dimensions: a rough fit of u on a few features, corrected along fresh paths."""
