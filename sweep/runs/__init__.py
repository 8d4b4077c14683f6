"""Running a study into a folder, and resuming it."""
