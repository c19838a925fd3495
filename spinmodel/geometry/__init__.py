"""The geometry holds in any number of dimensions.

lattice         vectors, a basis, and the pairs of sites within a radius
digits, shells  which bonds are equally long, given how the coordinates were rounded
symmetry        the space group, and the classes of bonds
distances       the pairs over which correlations by distance are averaged
periods         the normal form and the shortest basis of a sample's periods
"""
