"""A design's beams under `[limits]`, `[link]`, `[reuse]` and `[band]`."""
