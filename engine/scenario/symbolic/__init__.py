"""A built-in model written out as formulas, by running its own NumPy code on symbols."""
