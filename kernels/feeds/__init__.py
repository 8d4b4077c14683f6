"""Element patterns: analytic models, tabulated patterns and polarisation."""
