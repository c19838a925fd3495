"""The accumulated measurements of one torus become estimates with error bars here.

`samples` lines the runs up, and `blocks` makes the error bars. `reweighting` finds the density
of states, and `ensemble` gathers these three. From an ensemble, `thermal` takes averages and
`entropy` integrates over temperature, while `diagnostics` gives the reasons to doubt either.
`thermodynamics` reweights the entropy and the fluctuations. `pool` weighs the snapshots, from which
`structure` finds the two-point function, by `fourier`, and `bragg` the order.
`summary` assembles the result, which `asked` fits to the job's `[measure]`.
`stored` and `resampled` answer later questions from `mc.h5`.
`hysteresis` compares the two runs on a torus of the limit.
"""
