"""This package holds all that the two engines share.

input/                     the model as it is typed, which compiles to a `Hamiltonian`
geometry/                  lattices, shells, symmetries and periods
spins, terms, hamiltonian  the compiled model
constraint                 what an infinite coupling means
sample, torus              that model on finitely many sites
pieces, series             what follows from its terms alone
measure, temperatures      what a job asks of both engines
estimate, resolution       a number with its error, and how wide that may be
doubt                      a reason to distrust that number
correlations, structure    the form in which both engines report
record, noise, store       validated values, and their files
errors, monitor, ranks     how work ends, reports its progress, and is shared
machine, environment, jit  memory, settings of libraries, and compilation
thresholds                 the tuning numbers
"""

VERSION = "0.3.0"
"""The release, as the package, `tileworm --version` and every stored result state it."""
