"""What both wings stand on: errors, progress, threads, and the reading of text files."""
