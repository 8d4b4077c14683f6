"""What is refused before any work, and what is warned of after it."""
