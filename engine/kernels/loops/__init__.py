"""A module for each family of kernels. None imports another, since each is cached by its own text."""
