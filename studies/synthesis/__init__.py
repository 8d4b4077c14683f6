"""Choosing the elements, the weights and the dish."""
