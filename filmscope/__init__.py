"""Film thickness, wave speed and their uncertainty budgets from high-speed video."""
