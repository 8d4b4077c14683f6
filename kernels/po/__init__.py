"""What both physical-optics solvers are built from: meshes, loops and field tables."""
