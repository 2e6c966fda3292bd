"""A model is a filter, a method and, for simulation, a copula. Presets are data."""
