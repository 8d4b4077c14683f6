"""The tables `[sweep]` and `[optimize]`, and what the tables of any study are built from."""
