"""The command line, plots and the report."""
