"""Where the grid goes: its coordinates, its domain and where its nodes gather."""
