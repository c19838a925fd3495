"""The infinite lattice at finite temperature, where every configuration of the cluster is a tile.

curve         all temperatures of a job, and their place in the checkpoint
chains        nearby temperatures, which start from each other's boundaries
point         ln Z and the averages at one temperature, from the dominant phase
space         the same in three dimensions
starts        the cluster to use, and the ground states from which ordered phases are reached
phases        the phases that compete, each found by a trial contraction
bounds        what ln Z and the entropy must obey
derivatives   the heat capacity, the susceptibility and the spontaneous magnetisation

The search for transitions:

transitions        the phases in a window, the transitions between them, and what is left open
temperature_scan   the stable phase across the window, at closer steps wherever it may change
location           the temperature and the kind of one transition
steps              each temperature of the search, kept in the checkpoint
branches           the states that compete at one temperature
relaxation         one start on its way to rest, and what it measures
copies             how many pure phases the symmetries make of one
network            the network at any temperature, and its starts
"""
