"""The updates change the spins, or exchange replicas between temperatures.

`choice` decides which of them run on a model. `flip` makes local moves, for single spins and for
the rings of spins in `plaquette`. `worm` flips clusters; it walks on the lattice in `dual`,
which comes from the graph in `planar`. Where it cannot, a `loop` passes through the `cliques`.
`swap` is the replica exchange of parallel tempering.
"""
