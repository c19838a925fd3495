"""The temperatures for parallel tempering are chosen here; the swaps are in `updates.swap`.

Read `ladder` first. `tuning` improves a ladder in stages of a pilot run, using `spacing` for the
temperatures, `coupling_ladder` for replica exchange in the couplings, and `worm_budget` for the
number of worms. `sampling` records how far one torus has come, and a `simulation` moves it on. The
tori of the limit also have `clusters` to flip, and special `starts` for their runs. A run
may keep `snapshots` of its spins.
"""
