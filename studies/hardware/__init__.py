"""A built antenna: its surface, its measurements and its loss budget."""
