"""The search for the Pareto set: an Optuna study whose trials run on the sweep's cluster."""
