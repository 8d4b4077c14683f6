"""Link quantities: power, frequency reuse and noise."""
