"""A model that is typed as formulas, as the page meets it: its controls, and what editing each of them does."""
