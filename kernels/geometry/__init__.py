"""The antenna's shapes: reflector, rim, lattice, array pose and rays."""
