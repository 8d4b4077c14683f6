"""Physics on arrays. Lengths are in wavelengths and angles in radians; no files, no printing."""
