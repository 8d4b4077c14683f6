"""Analysis of many designs: Pareto fronts, objectives and data frames."""
