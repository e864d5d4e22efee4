"""The compiled loops. Each stands beside a NumPy statement of the same thing, which serves until it is built."""
