"""The Monte Carlo engine: torus, updates, replica exchange, analysis."""
