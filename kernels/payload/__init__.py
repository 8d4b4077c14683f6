"""What beams give their users: cells, power, frequency reuse and the band."""
