"""The accumulated measurements of one torus become estimates with error bars here.

samples                    the sums of all runs, lined up block by block
noisy, blocks              a value with its error, and the one way to find that error
reweighting                the density of states
ensemble                   the samples past their start, with their blocks and their density
diagnostics                the reasons to doubt an ensemble
entropy, fluctuations      the entropies, the susceptibility and the Binder ratio
thermal                    all averages at one temperature
pool, fourier              the snapshots of the spins, weighed and transformed
structure, bragg           the two-point function, and the order in it
summary, asked             one torus's result, and what `[measure]` adds to it
stored                     the answers to later questions, from `mc.h5`
hysteresis                 the gap between a heated and a cooled run
"""
