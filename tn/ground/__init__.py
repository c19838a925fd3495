"""The ground states of the infinite lattice: their entropy, and what they look like.

entropy          is the outline of the method, for one set of tiles
cylinder_limits  finds the entropy from exact cylinders alone, as a check
second_opinion   searches another cluster for a richer sector
attempts         tries one unit cell or cluster after another, until a result is trusted
structure        measures the magnetisation, the order and S(q) of that result
space            takes the place of all these in three dimensions
"""
