"""What a design achieves: figures of merit, gain maps and checks."""
