"""Judging a solution in a scenario. Nothing here optimises."""
