"""Regenerates the results of Vanhecke et al., "Solving frustrated Ising models using tensor
networks", at desk scale. Alone in the project, this package knows particular models."""
