"""Private. Correlations for gas and liquid that flow together in a tube."""
