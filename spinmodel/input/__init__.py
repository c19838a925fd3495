"""This is the model as it is typed. The engines see only what it compiles to.

lattice, named_lattices  the lattice, by its coordinates or its name
parameters, terms        couplings and explicit terms
model                    the `[model]` table, and its compilation
misreadings              signs that a valid model is not the one that was meant
"""
