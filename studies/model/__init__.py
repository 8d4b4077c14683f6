"""A study's keys as the kernels' types, and the beams that they ask for."""
