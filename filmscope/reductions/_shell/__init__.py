"""Private. What every kind shares: its declared inputs, reading them from a file, its points, and running it."""
