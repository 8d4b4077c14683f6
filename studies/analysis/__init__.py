"""Questions to many designs: Pareto fronts, goals and data frames."""
