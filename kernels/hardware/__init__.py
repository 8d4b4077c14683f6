"""Built hardware: scanned surfaces, random errors, and the noise of the scene."""
