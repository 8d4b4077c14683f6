"""What a run must know of antennas in particular. `Study` offers it as an `Experiment`."""
