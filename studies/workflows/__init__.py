"""What is done with one design: shaping, budgets, predictions and files for other tools."""
