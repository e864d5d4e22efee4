"""What a BSDE is: a solution along sample paths, and the equation run forwards from Y₀ with the computed Z."""
