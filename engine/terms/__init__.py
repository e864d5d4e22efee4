"""What an equation adds to Q or to f in ∂u/∂t + Qu + f = 0: its driver, its states and its jumps."""
