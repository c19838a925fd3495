"""Sweeps of one or two couplings. `sweep.py` runs one over the ranks, and the rest are its steps:

grid                    the axes, and what `scan.json` holds
point, magnetisation    one point's energy, tiles and magnetisation
linearity, boundaries   along one axis, the exact boundaries
phases                  what lies between them
thermal                 one point at the job's temperatures
tables, diagram         the CSV files and the figure of the ground states
thermal_diagram         the figure of T against a coupling
"""
