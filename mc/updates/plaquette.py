"""A plaquette move flips all the Ising spins round one face, by the rule of `flip`."""

from mc.updates.planar import planar_graph
from spinmodel.geometry.lattice import Site
from spinmodel.hamiltonian import Hamiltonian

LARGEST_PLAQUETTE = 8
"""A ring of more sites is almost never free to flip, and costs the most to try."""


def plaquettes(model: Hamiltonian) -> list[list[Site]]:
    """List the sites round each small face of one cell."""
    graph = planar_graph(model.lattice)
    return [ring for ring in graph.plaquettes if len(ring) <= LARGEST_PLAQUETTE] if graph else []
