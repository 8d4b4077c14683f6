"""The tables and keys of a study file, and their validation."""
