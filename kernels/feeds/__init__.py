"""Element patterns from samples: their grids, bases and interpolation."""
