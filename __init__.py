"""focalis designs reflector antennas fed by active phased arrays."""

__version__ = "0.2.0"
