"""Weights that shape beams: max-min gain under limits."""
