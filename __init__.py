"""focalis designs reflector antennas fed by active phased arrays."""
