"""The study keys that name input files, and how each becomes a kernel type."""
