"""The Earth, and how a satellite sees it."""
