"""The Monte Carlo engine samples a model on tori by parallel tempering.

engine, settings, result    the entry point, what it takes and what it gives
couplings                   the whole-number unit of energy
allowed                     what infinite couplings change
step, updates/, kernel/     one Monte Carlo step, its moves, and their compiled parts
tempering/                  the temperatures, and the simulation of one torus
parallel/                   the sharing of the work over MPI ranks
checkpoint, hdf5_layout     the samples on disk
analysis/                   the estimates and their error bars
limit/, effort              the infinite lattice's entropy, from large tori
transitions/                the phase transitions
cost                        the price of a job, before it starts
doubts, thresholds          the reasons to distrust a number, and the tuning numbers
"""
