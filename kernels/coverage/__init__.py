"""Where the beams point: the region, the beam grid, the cells and the Earth."""
