"""What the tabs are made of, and what stands round them."""
